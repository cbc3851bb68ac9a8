import { Program, loadHighs, type Terms } from '../../packages/optimizer/src/contracts/program.js';
import { buildMarket, type Inputs } from '../../packages/optimizer/src/market.js';
import { buildProblem, measureBands } from '../../packages/optimizer/src/pools.js';

/**
 * The textbook model: a share for each client and CDN, and a binary and a volume for each tier. HiGHS is
 * given a head start, in that rows with the same options and within a factor of 8 in request density are
 * one client. That makes its optimum a little dearer than the true one.
 */
export async function solvePlainly(
  inputs: Inputs,
  timeLimit: number,
): Promise<{ seconds: number; cost: number; gap: number }> {
  const highs = await loadHighs();
  const problem = buildProblem(buildMarket(inputs), 'passive', 0.9);
  const { regions } = problem.market.prices;
  const cuts = Array.from({ length: 7 }, (_, power) => 8 ** power);
  const bands = measureBands(
    problem,
    problem.pools.map(() => cuts),
  );
  const program = new Program();
  const inflows = regions.map((): Terms => []);
  problem.pools.forEach((options, pool) => {
    for (const { gb, requests } of bands[pool]!.filter((band) => band.gb > 0)) {
      const shares = options.map(({ primary }): Terms[number] => {
        const share = program.variable(1);
        program.charge([[share, requests * primary.perRequest]]);
        inflows[primary.index]!.push([share, gb / 1000]);
        return [share, 1];
      });
      program.constrain(1, shares, 1);
    }
  });
  for (const { index, tiers } of regions) {
    const mostTB = inflows[index]!.reduce((sum, [, tb]) => sum + tb, 0);
    const volumes: Terms = [];
    const picks = tiers.map(({ toGB, perGB, intercept }): Terms[number] => {
      const [pick, tb] = [program.binary(), program.variable()];
      program.charge([
        [pick, intercept],
        [tb, 1000 * perGB],
      ]);
      program.atMost([[tb, 1]], [[pick, Math.min(toGB / 1000, mostTB)]]);
      volumes.push([tb, 1]);
      return [pick, 1];
    });
    program.constrain(1, picks, 1);
    program.equate(volumes, inflows[index]!);
  }
  // The last tier takes any volume, so this gives HiGHS a plan to start from.
  const start = regions.flatMap(({ tiers }) => tiers.map(({ toGB }) => Number(toGB === Infinity)));
  const startMs = performance.now();
  const { objective, bound } = program.solve(highs, { time_limit: timeLimit, mip_rel_gap: 1e-6 }, start);
  return { seconds: (performance.now() - startMs) / 1000, cost: objective, gap: 1 - bound / objective };
}

import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Command } from 'commander';
import { fromOption, pagesOption, scaleOption } from '../runner/options.js';
import { newDirectory } from '../runner/results.js';
import { runPhases } from '../runner/runner.js';
import { drawChart } from './chart.js';
import { CHART_SCENARIOS, plan } from './plan.js';
import { type JobResult, loadResults, onMocks } from './results.js';

const TITLES = {
  step: "Step: the primary falls to a tenth of the video's rate, then recovers",
  ramp: "Ramp: the primary glides down to a tenth of the video's rate, and back",
  oscillate: "Oscillation: the primary is healthy and at a tenth of the video's rate by turns",
};

const command = new Command('npm run bench:charts --')
  .description("Plays the paper's six stress tests in Chromium and draws them as SVG files.")
  .addOption(fromOption('play nothing, and draw saved runs of this command or of bench:stress'))
  .option('--images <folder>', 'where the files go (default: docs/images)')
  .addOption(scaleOption())
  .addOption(pagesOption(6))
  .parse();
const choice = command.opts<{ from?: string[]; images?: string; scale: number; pages: number }>();

async function playAll(): Promise<string> {
  const directory = newDirectory('charts');
  const scenarios = [...CHART_SCENARIOS, 'charts'] as const;
  const phases = plan({ ...choice, scenarios, players: ['multihome'], renditions: [1], repeats: 1 });
  await runPhases(onMocks, phases, directory, {});
  return directory;
}

async function main(): Promise<void> {
  const { results } = loadResults(choice.from ?? [await playAll()]);
  const charts = CHART_SCENARIOS.map((scenario) => {
    const find = (name: string): JobResult => {
      const found = results.find(
        ({ run }) =>
          run.case === name &&
          run.scenario === scenario &&
          run.player === 'multihome' &&
          run.renditions === 1,
      );
      if (found) return found;
      throw new Error(
        `A run of ${scenario} is missing. Make it with: npm run bench:stress -- --scenarios ${name} --renditions 1 --players multihome`,
      );
    };
    return { scenario, svg: drawChart(TITLES[scenario], [find(scenario), find('charts')]) };
  });
  const images = choice.images ?? fileURLToPath(new URL('../../docs/images', import.meta.url));
  mkdirSync(images, { recursive: true });
  for (const { scenario, svg } of charts) {
    const path = join(images, `stress-${scenario}.svg`);
    writeFileSync(path, svg);
    console.log(path);
  }
}

await main().catch((error: Error) => command.error(`error: ${error.message}`));

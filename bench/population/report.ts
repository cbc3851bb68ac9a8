import { sumOf } from '../../packages/player/src/scheduler/ranges.js';
import { change, count, dollars, percent, signed, table } from '../cost/markdown.js';
import { AREAS } from '../cost/market.js';
import { CLIENTS } from './clients.js';
import { TOP_RATE, megabits } from './playback.js';
import { cdnsOf, type Publishing } from './publisher.js';
import type { Outcome, Result } from './study.js';
import { VIEW_MS, viewerOf } from './viewers.js';

const LEAST_CUT = 0.9;
const MOST_OVERRUN = 0.02;
const SLOW_START_MS = 10_000;
const SEEDS_SHOWN = 8;

const cdnFrozen = ({ outcomes }: Result): Outcome[] => outcomes.filter(({ cause }) => cause === 'cdn');
const cutOf = (result: Result, base: Result): number => 1 - cdnFrozen(result).length / cdnFrozen(base).length;
const overrunOf = ({ billed, predicted }: Result): number => billed.total / predicted.total - 1;
const bytesOf = (outcomes: Outcome[]): number => sumOf(outcomes, ({ sentBytes }) => sumOf(sentBytes, Number));
const backupShareOf = (outcomes: Outcome[]): number =>
  1 - sumOf(outcomes, ({ sentBytes }) => sentBytes[0]!) / bytesOf(outcomes);

export function qualityTable(results: Result[], base: Result): string {
  const rows = results.map((result) => {
    const { name, outcomes } = result;
    const starts = outcomes.map(({ startMs }) => startMs).sort((a, b) => a - b);
    const total = (field: 'frozenMs' | 'playedMs' | 'shownBytes'): number =>
      sumOf(outcomes, (own) => own[field]);
    return [
      CLIENTS[name].title,
      count(cdnFrozen(result).length),
      result === base || cdnFrozen(base).length === 0 ? '–' : percent(cutOf(result, base)),
      count(outcomes.filter(({ cause }) => cause !== 'none').length),
      `${(total('frozenMs') / outcomes.length / 1000).toFixed(2)} s`,
      `${(Math.min(VIEW_MS, starts[starts.length >> 1]!) / 1000).toFixed(2)} s`,
      count(starts.filter((ms) => ms > SLOW_START_MS).length),
      megabits(total('shownBytes') / total('playedMs')).toFixed(2),
    ];
  });
  const header = ['Client', 'CDN-caused freeze', 'Fewer by', 'Any freeze', 'Frozen, mean', 'Start, median'];
  return table([...header, `Start over ${SLOW_START_MS / 1000} s`, 'Mbit/s'], rows);
}

export function costTable(results: Result[]): string {
  const rows = results.map(({ name, outcomes, billed, predicted, primariesAlone }) => {
    const part = (amount: number): string => signed((100 * amount) / predicted.total);
    const fees = billed.fees - predicted.fees;
    return [
      CLIENTS[name].title,
      dollars(predicted.total),
      dollars(billed.total),
      change(billed.total, predicted.total),
      `${part(billed.total - predicted.total - fees)} / ${part(fees)}`,
      change(billed.total, primariesAlone.total),
      percent(backupShareOf(outcomes)),
      (sumOf(outcomes, ({ requests }) => sumOf(requests, Number)) / outcomes.length).toFixed(1),
    ];
  });
  const header = ['Client', 'Predicted', 'Billed', 'Difference', 'Of that, traffic / requests'];
  return table([...header, 'With no backup predicted', "Backups' share", 'Requests a view'], rows);
}

export function areaTable({ routers, performance }: Publishing, base: Result, own: Result): string {
  const rows = AREAS.flatMap((area) => {
    const here = (outcomes: Outcome[]): Outcome[] => outcomes.filter((outcome) => outcome.area === area);
    const [passive] = cdnsOf(routers.passive, { seed: 0, area });
    const [primary, backup] = cdnsOf(routers.active, { seed: 0, area });
    const { success } = performance.find((row) => row.cdn === primary && row.area === area.code)!;
    const viewers = here(own.outcomes);
    const shares = `${percent((1 - success) / (2 - success))} / ${percent(backupShareOf(viewers))}`;
    const frozen = `${here(cdnFrozen(base)).length} / ${here(cdnFrozen(own)).length}`;
    return viewers.length
      ? [[area.name, count(viewers.length), passive!, `${primary}, ${backup}`, frozen, shares]]
      : [];
  });
  const header = ['Area', 'Viewers', 'Passive plan', 'Active plan', 'CDN-caused freeze, one CDN / default'];
  return table([...header, "Default's backups, predicted / sent"], rows);
}

/** The first of these that fits. */
function kindOf({ seed, cdns }: Outcome): string {
  const { line, paths } = viewerOf(seed);
  const [primary, backup] = cdns.map((cdn) => paths[cdn]);
  if (line.dropout) return 'The line also drops out';
  if (line.medianRate < 1.5 * TOP_RATE) return 'The line has under 1.5 times the top rate';
  if (primary!.incidents.length === 0) return 'No incident on the primary';
  if (backup!.incidents.length > 0) return 'Incidents on the primary and the backup';
  if (backup!.medianRate < TOP_RATE) return 'An incident on the primary, and a weak backup';
  return 'An incident on the primary, and a sound backup';
}

export function kindTable(base: Result, own: Result): string {
  const [before, after] = [base, own].map((result) =>
    cdnFrozen(result).map((outcome) => ({ ...outcome, kind: kindOf(outcome) })),
  );
  const rows = [...new Set([...before!, ...after!].map(({ kind }) => kind))].sort().map((kind) => {
    const left = after!.filter((outcome) => outcome.kind === kind).sort((a, b) => b.frozenMs - a.frozenMs);
    const seeds = left.slice(0, SEEDS_SHOWN).map(({ seed }) => seed);
    return [
      kind,
      before!.filter((outcome) => outcome.kind === kind).length,
      left.length,
      seeds.join(', ') || '–',
    ];
  });
  return table(['Viewers with a CDN-caused freeze', 'One CDN', 'Default', 'Seeds, longest first'], rows);
}

export function misses(base: Result, own: Result): string[] {
  const [cut, overrun] = [cutOf(own, base), overrunOf(own)];
  if (cdnFrozen(base).length === 0) return ['no viewer froze on one CDN, so use more viewers'];
  return [
    ...(cut >= LEAST_CUT ? [] : [`${percent(cut)} fewer froze, and the target is ${percent(LEAST_CUT, 0)}`]),
    ...(overrun <= MOST_OVERRUN
      ? []
      : [
          `the bill is ${percent(overrun)} over the prediction, and the limit is ${percent(MOST_OVERRUN, 0)}`,
        ]),
  ];
}

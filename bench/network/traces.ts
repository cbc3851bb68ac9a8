import { existsSync, readFileSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** One viewer's throughput. */
export interface Trace {
  /** Its set and its file, as in `norway-3g/02`. */
  name: string;
  /** Every second file of a set is held out: figures come from those, and tuning uses the others. */
  half: 'tuning' | 'held-out';
  /** The mean in each second. */
  kilobitsPerSecond: number[];
}

const BESIDE_THE_PROJECT = fileURLToPath(new URL('../../../shared/traces', import.meta.url));
/** Median kbit/s of each generated set: under the middle rendition, under the top one, and well over it. */
const GENERATED_SETS = { slow: 1000, middling: 2500, fast: 12_000 };
const GENERATED_COUNT = 4;
const GENERATED_SECONDS = 200;

const halfOf = (index: number): Trace['half'] => (index % 2 === 0 ? 'tuning' : 'held-out');

function readRates(path: string): number[] {
  const lines = readFileSync(path, 'utf8')
    .trimEnd()
    .split(/\r\n?|\n/);
  return lines.map((line, index) => {
    const rate = line.trim() === '' ? NaN : Number(line);
    if (Number.isFinite(rate) && rate >= 0) return rate;
    throw new Error(`${path}, line ${index + 1}: expected kbit/s as one number, 0 or more.`);
  });
}

/** `folder` has a folder for each set, with a `.txt` file for each trace. */
export function readTraces(folder: string): Trace[] {
  const sets = existsSync(folder) ? readdirSync(folder, { withFileTypes: true }) : [];
  const traces = sets
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => name)
    .sort()
    .flatMap((set) =>
      readdirSync(join(folder, set))
        .filter((file) => file.endsWith('.txt') && !file.startsWith('.'))
        .sort()
        .map((file, index) => ({
          name: `${set}/${basename(file, '.txt')}`,
          half: halfOf(index),
          kilobitsPerSecond: readRates(join(folder, set, file)),
        })),
    );
  if (traces.length === 0) throw new Error(`${folder} holds no traces (SET/NAME.txt).`);
  return traces;
}

/** Seeded lines that wander around their median, jitter from second to second, and now and then all but stop. */
export function generateTraces(): Trace[] {
  let state = 1;
  const random = (): number => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
  const swing = (): number => 2 * random() - 1;
  return Object.entries(GENERATED_SETS).flatMap(([set, median]) =>
    Array.from({ length: GENERATED_COUNT }, (_, index) => {
      let drift = 0;
      let dipSeconds = 0;
      const kilobitsPerSecond = Array.from({ length: GENERATED_SECONDS }, () => {
        drift = 0.92 * drift + 0.3 * swing();
        dipSeconds = random() < 0.015 ? 2 + 6 * random() : dipSeconds - 1;
        return Math.round(median * Math.exp(drift + 0.25 * swing()) * (dipSeconds > 0 ? 0.1 : 1));
      });
      return { name: `generated-${set}/${index}`, half: halfOf(index), kilobitsPerSecond };
    }),
  );
}

export function findTraces(folder?: string): Trace[] {
  if (folder === 'generated') return generateTraces();
  if (folder !== undefined) return readTraces(folder);
  return existsSync(BESIDE_THE_PROJECT) ? readTraces(BESIDE_THE_PROJECT) : generateTraces();
}

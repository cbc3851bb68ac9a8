import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import {
  parsePriceList,
  parseRules,
  readDemand,
  readPerformance,
  type Inputs,
  type PriceListFile,
  type RulesFile,
} from '@multihome/optimizer';
import type { InputFlags } from '../flags.js';
import type { Terminal } from '../terminal.js';
import { readJson } from './json.js';
import { readBytes } from './read.js';

const MAX_MB = { demand: 20_000, performance: 500 };

/** Says so when a file lies beside the price list and its flag was forgotten. */
export function warnIfUnused({ cdns }: InputFlags, name: string, flag: string, terminal: Terminal): void {
  const nearby = join(dirname(cdns), name);
  if (existsSync(nearby)) terminal.warn(`${nearby} is not applied, because ${flag} was not given.`);
}

/** The small files come first, so that a mistake in one shows before the long read. */
export async function readInputs(
  flags: InputFlags & { rules?: string },
  terminal: Terminal,
): Promise<Inputs> {
  const { warn } = terminal;
  const cdns = await readJson(flags.cdns, warn, (value) => parsePriceList(value));
  const rules =
    flags.rules === undefined
      ? undefined
      : await readJson(flags.rules, warn, (value) => parseRules(value, cdns.checked));
  const table = (path: string, maxMB: number): Parameters<typeof readDemand> => [
    readBytes(path, maxMB, terminal.progress(`Reading ${basename(path)}`)),
    {
      name: path,
      decimalMark: flags.decimalMark && (flags.decimalMark === 'point' ? '.' : ','),
      onWarning: warn,
    },
  ];
  const { performance } = flags;
  if (performance === undefined) warnIfUnused(flags, 'performance.csv', '--performance', terminal);
  return {
    cdns: cdns.value as PriceListFile,
    rules: rules?.value as RulesFile | undefined,
    performance:
      performance === undefined ? [] : await readPerformance(...table(performance, MAX_MB.performance)),
    demand: await readDemand(...table(flags.demand, MAX_MB.demand)),
  };
}

import { basename } from 'node:path';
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
  const table = (kind: 'demand' | 'performance'): Parameters<typeof readDemand> => [
    readBytes(flags[kind], MAX_MB[kind], terminal.progress(`Reading ${basename(flags[kind])}`)),
    {
      name: flags[kind],
      decimalMark: flags.decimalMark && (flags.decimalMark === 'point' ? '.' : ','),
      onWarning: warn,
    },
  ];
  return {
    cdns: cdns.value as PriceListFile,
    rules: rules?.value as RulesFile | undefined,
    performance: await readPerformance(...table('performance')),
    demand: await readDemand(...table('demand')),
  };
}

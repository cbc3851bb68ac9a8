import { basename } from 'node:path';
import { MultihomeError, openPlan, type Router } from '@multihome/manifest';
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
import { readBytes, readText } from './read.js';

const MAX_MB = { demand: 20_000, performance: 500, plan: 500 };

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

export async function readPlan(path: string): Promise<Router> {
  const text = await readText(path, MAX_MB.plan);
  try {
    return openPlan(text);
  } catch (error) {
    if (!(error instanceof MultihomeError)) throw error;
    throw new MultihomeError(error.code, `${path}: ${error.message}`, { cause: error });
  }
}

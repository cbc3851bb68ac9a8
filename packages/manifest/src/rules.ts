import { areaCode, areaFallbacks } from './area.js';
import type { Field } from './field.js';
import { compileGlob, type Glob } from './glob.js';
import { finish, mapInSteps, type Steps } from './steps.js';

/** A licence or a restriction. Every rule that matches an object applies to it. */
export interface Rule {
  /** A glob: `*` and `?` stay within a folder, `**` crosses folders; `{a,b}` and `[a-z]` work too. */
  objects: string;
  allowAreas?: string[];
  denyAreas?: string[];
  allowCdns?: string[];
  denyCdns?: string[];
}

const MAX_RULES = 100_000;

const LISTS = ['allowAreas', 'denyAreas', 'allowCdns', 'denyCdns'] as const;

type Warn = (message: string) => void;

function readRule(field: Field, cdnIds: readonly string[], warn?: Warn): Rule {
  const cdn = (item: Field): string =>
    cdnIds.find((id) => id.toLowerCase() === item.text().toLowerCase()) ??
    item.fail(`is "${item.text()}", but the CDNs are ${cdnIds.join(', ')}`);
  const area = (item: Field): string => areaCode(item.text());

  field.checkKeys(['objects', ...LISTS], warn);
  const rule: Rule = { objects: field.get('objects').text() };
  try {
    compileGlob(rule.objects);
  } catch {
    field.get('objects').expected('a glob with well-formed [ranges] and at most 1000 {alternatives}');
  }
  for (const key of LISTS) {
    const values = field.get(key);
    if (!values.absent) rule[key] = values.items().map(key.endsWith('Areas') ? area : cdn);
  }
  if (!LISTS.some((key) => rule[key])) field.fail(`must have at least one of ${LISTS.join(', ')}`);
  return rule;
}

/** Checks a list of rules, and spells its areas and CDNs as plans do. */
export const readRulesInSteps = (list: Field, cdnIds: readonly string[], warn?: Warn): Steps<Rule[]> =>
  mapInSteps(list.items(0, MAX_RULES), (field) => readRule(field, cdnIds, warn));

export const readRules = (list: Field, cdnIds: readonly string[], warn?: Warn): Rule[] =>
  finish(readRulesInSteps(list, cdnIds, warn));

export function allowsArea({ allowAreas, denyAreas }: Rule, code: string): boolean {
  if (!allowAreas && !denyAreas) return true;
  const codes = areaFallbacks(code);
  const covers = (area: string): boolean => codes.includes(area);
  return (allowAreas?.some(covers) ?? true) && !denyAreas?.some(covers);
}

/** Whether a barred area lies within this one, as every area does within `*`, and `US-CA` within `US`. */
export const barsPartOf = ({ denyAreas = [] }: Rule, code: string): boolean =>
  denyAreas.some((denied) => areaFallbacks(denied).includes(code));

export function allowsCdn({ allowCdns, denyCdns }: Rule, id: string): boolean {
  return (allowCdns?.includes(id) ?? true) && !denyCdns?.includes(id);
}

/** The file that a web server would take a name for: `/movies//%61.mp4?x` is `movies/a.mp4`. */
export function servedPath(object: string): string {
  if (!/[%\\?#]|(^|\/)(\.\.?)?(\/|$)/.test(object)) return object;
  const decoded = object.replace(/[?#].*/s, '').replace(/(%[0-9a-f]{2})+/gi, (run) => {
    const bytes = Uint8Array.from(run.slice(1).split('%'), (hex) => parseInt(hex, 16));
    return new TextDecoder().decode(bytes);
  });
  const steps = decoded.split(/[/\\]/);
  return steps.filter((step) => step !== '' && step !== '.').join('/');
}

/** Gives the indexes, ascending, of the rules that match an object under its own name or its served path. */
type RuleMatcher = (object: string) => number[];

export const ruleMatcher = (rules: readonly Rule[]): RuleMatcher => finish(ruleMatcherInSteps(rules));

/** Rules are filed by their literal start, so a long list costs little. */
export function* ruleMatcherInSteps(rules: readonly Rule[]): Steps<RuleMatcher> {
  const byPrefix = new Map<string, { index: number; glob: Glob }[]>();
  for (const [index, rule] of rules.entries()) {
    for (const glob of compileGlob(rule.objects.normalize())) {
      if (!byPrefix.has(glob.prefix)) byPrefix.set(glob.prefix, []);
      byPrefix.get(glob.prefix)!.push({ index, glob });
    }
    yield;
  }
  const lengths = [...new Set([...byPrefix.keys()].map((prefix) => prefix.length))].sort((a, b) => a - b);

  const collect = (name: string, found: number[]): void => {
    for (const length of lengths) {
      if (length > name.length) break;
      for (const { index, glob } of byPrefix.get(name.slice(0, length)) ?? []) {
        if (!found.includes(index) && glob.test(name)) found.push(index);
      }
    }
  };
  return (object) => {
    const found: number[] = [];
    if (rules.length === 0) return found;
    const path = servedPath(object).normalize();
    collect(path, found);
    if (path !== object) collect(object.normalize(), found);
    return found.sort((a, b) => a - b);
  };
}

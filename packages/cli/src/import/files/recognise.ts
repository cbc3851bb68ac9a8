import { headerOf } from '../lines/column-layout.js';
import type { FieldMap, FieldName } from '../lines/formats.js';
import { skeletonOf } from '../lines/json-layout.js';
import { LineReader, SKIP_REASONS } from '../lines/line-reader.js';
import { packingOf, type OpenLog } from './open-log.js';

export type Recognition =
  | { is: 'empty' }
  | { is: 'unknown'; problem: string }
  /** `fields` are those that its first request has. */
  | { is: 'log'; header?: string; fields: FieldName[] };

const MAX_LINES = 1000;
const MAX_NAMES = 40;

/** Only what looks like the names of fields is shown, since values may be tokens and addresses. */
function namesIn(line: string): string[] {
  const names = skeletonOf(line)?.names ?? line.replace(/^#Fields:\s*/, '').split(/[\s,;|]+/);
  return names.length > 1 && names.every((name) => /^"?[a-z_@][a-z_.()-]{0,60}\d?"?$/i.test(name))
    ? names
    : [];
}

function advice(lines: string[]): string {
  const names = lines
    .slice(0, 3)
    .map(namesIn)
    .find(({ length }) => length > 0);
  return names
    ? `its format is unknown. It has the fields ${names.slice(0, MAX_NAMES).join(', ')}. ` +
        'Say which is which, as in --fields path=NAME,bytes=NAME,time=NAME,address=NAME,country=NAME'
    : 'its format is unknown. If it is an access log, number its columns, as in --fields time=1,address=2,path=3,bytes=4';
}

/** Judges a log by its start. */
export function recognise({ head, unit, addedLines }: OpenLog, mapped: FieldMap): Recognition {
  const packing = packingOf(head);
  if (packing) return { is: 'unknown', problem: `it is a ${packing} file. Unpack it first` };
  const lines = head.toString().split(/\r?\n/, MAX_LINES);
  const reader = new LineReader(mapped);
  let header: string | undefined;
  let problem: string | undefined;
  let isEmpty = true;
  for (const [index, line] of lines.entries()) {
    const outcome = reader.read(line);
    if (outcome === 'request' || outcome === 'shield')
      return { is: 'log', header, fields: reader.fieldsFound() };
    if (outcome === 'note') {
      if (headerOf(line.replace(/^\uFEFF+/, ''), mapped)) header = line.replace(/^\uFEFF+/, '');
      continue;
    }
    isEmpty = false;
    if (outcome !== 'format') problem ??= `at ${unit} ${index + 1 - addedLines}, ${SKIP_REASONS[outcome]}`;
    if (outcome === 'time' && !problem?.includes('ISO')) problem += '. Use ISO 8601, or seconds since 1970';
  }
  return isEmpty ? { is: 'empty' } : { is: 'unknown', problem: problem ?? advice(lines) };
}

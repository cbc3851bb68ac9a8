import { MultihomeError } from '@multihome/manifest';
import { CsvScanner } from './csv-scanner.js';

export interface Columns {
  required: readonly string[];
  optional: readonly string[];
}

export interface Header {
  delimiter: string;
  /** The cells as written. */
  titles: string[];
  line: number;
  /** Where the first row starts in the text. */
  end: number;
}

const SEARCH_LINES = 50;

/** `Size Bytes`, `size-bytes` and `sizeBytes` all name `size_bytes`. */
export const columnKey = (title: string): string => title.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** Finds the first line that names every required column, and the delimiter with which it does. */
export function findHeader(head: string, { required }: Columns, name: string): Header {
  let nearest = { missing: required, line: 0 };
  let line = 0;
  for (const { 0: text, index } of head.matchAll(/[^\r\n]*(?:\r\n|\r|\n|$)/g)) {
    if (++line > SEARCH_LINES) break;
    for (const delimiter of ',;\t|') {
      const scanner = new CsvScanner(delimiter.charCodeAt(0));
      scanner.append(text.replace(/^\uFEFF+/, ''));
      if (!scanner.next(true) || scanner.fault) continue;
      const titles = scanner.cells();
      const keys = titles.map(columnKey);
      const missing = required.filter((column) => !keys.includes(columnKey(column)));
      if (missing.length === 0) return { delimiter, titles, line, end: index + text.length };
      if (missing.length < nearest.missing.length) nearest = { missing, line };
    }
  }
  let problem = `has no header in its first ${SEARCH_LINES} lines`;
  if (head.trim() === '') problem = 'is empty';
  if (nearest.line > 0)
    problem = `line ${nearest.line}: the header has no column ${nearest.missing.join(', ')}`;
  throw new MultihomeError(
    'table-invalid',
    `${name} ${problem}. Expected the columns ${required.join(', ')}.`,
  );
}

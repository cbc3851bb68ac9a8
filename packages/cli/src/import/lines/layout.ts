import { FIELDS, type Binding, type FieldName, type Format } from './formats.js';

/** How to take the fields from lines of one shape. One expression for each shape is much faster than a general parser. */
export interface Layout {
  format: Format;
  pattern: RegExp;
  /** Each field's group in the pattern. A field that the log lacks has one that never matches. */
  groups: Record<FieldName, number>;
  /** Undoes the log's quoting of a value. */
  unquote: (value: string) => string;
}

/** `source` is given a function that wraps the pattern of the value at a position, and must call it in order. */
export function compileLayout(
  { format, columns }: Binding,
  source: (capture: (at: number, pattern: string) => string) => string,
  unquote: Layout['unquote'],
): Layout {
  const wanted = [...new Set(Object.values(columns))].sort((a, b) => a - b);
  const text = source((at, pattern) => (wanted.includes(at) ? `(${pattern})` : `(?:${pattern})`));
  const groupOf = (at: number | undefined): number =>
    1 + (at === undefined ? wanted.length : wanted.indexOf(at));
  const groups = Object.fromEntries(FIELDS.map((field) => [field, groupOf(columns[field])]));
  return { format, pattern: new RegExp(`^${text}(?:(?!)())?`), groups: groups as Layout['groups'], unquote };
}

export const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

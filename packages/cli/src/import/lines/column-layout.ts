import { bind, type Binding, type FieldMap } from './formats.js';
import { compileLayout, literal, type Layout } from './layout.js';

const DELIMITERS = ['\t', '|', ',', ';', ' '];
const W3C_HEADER = /^"?#Fields:\s*/i;

const CLOUDFRONT_COLUMNS = `date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status
  cs(Referer) cs(User-Agent) cs-uri-query cs(Cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol
  cs-bytes time-taken x-forwarded-for ssl-protocol ssl-cipher x-edge-response-result-type cs-protocol-version
  fle-status fle-encrypted-fields c-port time-to-first-byte x-edge-detailed-result-type sc-content-type
  sc-content-len sc-range-start sc-range-end`;

const COMMON = String.raw`\S+ \S+ \S+ \[[^\]]+\] "(?:[^"\\]|\\.)*" \d{3} (?:\d+|-)`;
const COMMON_COLUMNS = 'address - - time path status bytes';
const AKAMAI_TAIL = String.raw`\d+\s[\da-f.:]+\s\d{1,3}\sHTTP\S*\s\S+\s[A-Z]+\s\S`;
const AKAMAI_COLUMNS = 'bytes address status - - method path - - - agent';

/** Lines that have no header. A pattern's first group is whatever comes before the columns that are named. */
const HEADERLESS: { cdn: string; pattern: RegExp; columns: string }[] = [
  { cdn: 'nginx', pattern: new RegExp(`^((?:\\S+ )*?)${COMMON} "`), columns: `${COMMON_COLUMNS} - agent` },
  { cdn: 'fastly', pattern: new RegExp(`^((?:\\S+ )*?)${COMMON}(?: |$)`), columns: COMMON_COLUMNS },
  {
    cdn: 'bunny',
    pattern: /^()[A-Z_-]*\|\d{1,3}\|\d{10,13}\|\d+\|\d+\|/,
    columns: '- status time bytes - address - path - agent - country',
  },
  {
    cdn: 'cloudfront',
    pattern: /^()\d{4}-\d\d-\d\d\t[\d:]{8}\t[\w-]+\t\d+\t[\da-f.:]+\t[A-Z]+\t/,
    columns: CLOUDFRONT_COLUMNS,
  },
  ...['', '- '].map((attempts) => ({
    cdn: 'akamai',
    pattern: new RegExp(`^((?:\\S+\\s)*?)\\d{10}(?:\\.\\d+)?\\s${attempts && '\\d+\\s'}${AKAMAI_TAIL}`, 'i'),
    columns: `time ${attempts}${AKAMAI_COLUMNS}`,
  })),
];

/** Fastly's syslog prefix names the cache that wrote the line. */
const FASTLY_PREFIX = /^(\d+ )?<\d+>.* cache-/;

function cellPattern(delimiter: string): string {
  if (delimiter === ' ') return String.raw`"[^"\\]*(?:\\.[^"\\]*)*"|\[[^\]]*\]|[^ "[][^ ]*|`;
  // Logs with tabs or bars quote nothing, so a stray quote there must not swallow a delimiter.
  if (delimiter === '\t' || delimiter === '|') return `[^${delimiter}]*`;
  return `[ ]*"[^"]*(?:""[^"]*)*"[ ]*|[^${delimiter}]*`;
}

/** Printable ASCII, other than a space, a quote or an opening bracket. */
const isPlain = (code: number): boolean => code > 34 && code < 127 && code !== 91;

function unquote(cell: string): string {
  const first = cell.charCodeAt(0);
  const last = cell.charCodeAt(cell.length - 1);
  if (isPlain(first) && isPlain(last)) return cell;
  const text = cell.trim();
  if (text[0] === '[' && text.endsWith(']')) return text.slice(1, -1);
  if (text[0] !== '"' || !text.endsWith('"')) return text;
  const inner = text.slice(1, -1);
  return inner.includes('""') ? inner.replaceAll('""', '"') : inner;
}

function cellsOf(line: string, delimiter: string): string[] {
  const cell = new RegExp(`(${cellPattern(delimiter)})${literal(delimiter)}`, 'gy');
  return Array.from(`${line}${delimiter}`.matchAll(cell), ([, text]) => unquote(text!));
}

function layoutOf(binding: Binding, delimiter: string, start = ''): Layout {
  const count = Math.max(...Object.values(binding.columns)) + 1;
  const between = literal(delimiter);
  return compileLayout(
    binding,
    (capture) => {
      const cells = Array.from({ length: count }, (_, at) => capture(at, cellPattern(delimiter)));
      return `${start}${cells.join(between)}(?:${between}|$)`;
    },
    unquote,
  );
}

/** The columns that a header names. The lines under it say what separates them. */
export interface Header {
  names: string[];
  binding: Binding;
}

export function headerOf(line: string, mapped: FieldMap): Header | undefined {
  const splits = W3C_HEADER.test(line)
    ? [line.replace(W3C_HEADER, '').trim().split(/\s+/)]
    : DELIMITERS.map((delimiter) => cellsOf(line, delimiter));
  for (const names of splits) {
    const binding = bind(names, mapped);
    // Columns that are mapped by number fit any line, but no header has a number for a name.
    if (binding && /^[^/]*\p{L}[^/]*$/u.test(names[binding.columns.bytes!]!)) return { names, binding };
  }
  return undefined;
}

/** The ways in which a line may be read, the likeliest first, each under a key that stands for its layout. */
export function* columnLayouts(
  line: string,
  header: Header | undefined,
  mapped: FieldMap,
): Generator<[key: string, make: () => Layout | undefined]> {
  if (header) {
    const last = Math.max(...Object.values(header.binding.columns));
    for (const delimiter of DELIMITERS) {
      if (line.split(delimiter, last + 1).length <= last) continue;
      yield [`${delimiter}${header.names.join()}`, () => layoutOf(header.binding, delimiter)];
    }
  }
  const byPosition = (
    delimiter: string,
    named: string[],
    cdn: string,
  ): [string, () => Layout | undefined] => {
    const names = cellsOf(line, delimiter).map((_, at) => named[at] ?? '-');
    const make = (): Layout | undefined => {
      const binding = bind(names, mapped, cdn);
      // A shorter line's layout must not be used for lines that have more to say.
      const isCut = names.length < named.length;
      const start = isCut
        ? `(?!(?:[^${delimiter}]*${literal(delimiter)}){${line.split(delimiter).length}})`
        : '';
      return binding && layoutOf(binding, delimiter, start);
    };
    return [`${cdn}${delimiter}${names.join()}`, make];
  };
  for (const { cdn, pattern, columns } of HEADERLESS) {
    const prefix = pattern.exec(line)?.[1];
    if (prefix === undefined) continue;
    const delimiter = cdn === 'bunny' ? '|' : line.includes('\t') ? '\t' : ' ';
    const skipped = cellsOf(prefix, delimiter).slice(1).fill('-');
    yield byPosition(
      delimiter,
      [...skipped, ...columns.split(/\s+/)],
      FASTLY_PREFIX.test(prefix) ? 'fastly' : cdn,
    );
    return;
  }
  if (!/^\d+$/.test(mapped.path ?? '')) return;
  for (const delimiter of DELIMITERS) if (line.includes(delimiter)) yield byPosition(delimiter, [], 'other');
}

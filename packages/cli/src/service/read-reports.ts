import { isPlaceholder, MultihomeError, parseReportRecord, type ReportRecord } from '@multihome/manifest';
import { decodeText } from '@multihome/optimizer';
import { readBytes } from '../files/read.js';

export interface LogSummary {
  reports: number;
  skipped: number;
  /** Where the first skipped line is, and what is wrong with it. */
  firstProblem?: string;
}

const MAX_LINE_LENGTH = 65_536;
/** A spreadsheet would run such a name as a formula. */
const FORMULA = /^[=+@-]/;

/** A crash may tear a line inside a character, so bad UTF-8 spoils only its own line. */
async function* textOf(path: string, onProgress?: (share: number) => void): AsyncGenerator<string> {
  const chunks = readBytes(path, Infinity, onProgress);
  try {
    const first = await chunks.next();
    if (first.done) return;
    const all = (async function* (): AsyncGenerator<Uint8Array> {
      yield first.value;
      yield* chunks;
    })();
    const isWide = first.value[0]! >= 0xfe || first.value.subarray(0, 2).includes(0);
    if (isWide) return yield* decodeText(all, path);
    const decoder = new TextDecoder();
    for await (const chunk of all) yield decoder.decode(chunk, { stream: true });
  } finally {
    await chunks.return(undefined);
  }
}

/** A file's lines, some at a time. One that is too long to be a report is cut. */
export async function* linesOf(path: string, onProgress?: (share: number) => void): AsyncGenerator<string[]> {
  let rest = '';
  for await (const text of textOf(path, onProgress)) {
    const lines = (rest + text).split(/\r\n|\n|\r(?!$)/);
    rest = lines.pop()!.slice(0, MAX_LINE_LENGTH + 1);
    yield lines;
  }
  if (rest) yield [rest];
}

function parseLine(line: string): ReportRecord {
  if (line.length > MAX_LINE_LENGTH) throw new MultihomeError('report-invalid', 'it is too long.');
  const record = parseReportRecord(JSON.parse(line));
  // An edge writes a dash for an area that it does not know.
  if (FORMULA.test(record.area) && isPlaceholder(record.area)) record.area = '*';
  for (const name of [record.area, ...record.cdns.map(({ cdn }) => cdn)]) {
    if (FORMULA.test(name)) throw new MultihomeError('report-invalid', 'a name starts with =, +, - or @.');
    if (name.includes('\uFFFD')) throw new MultihomeError('report-invalid', 'a name is not UTF-8.');
  }
  return record;
}

/** Streams a report log, plain or gzip. A line that is not a report is counted and passed over. */
export async function readReports(
  path: string,
  onRecord: (record: ReportRecord) => void,
  onProgress: (share: number) => void,
  linesToSkip = 0,
): Promise<LogSummary> {
  const summary: LogSummary = { reports: 0, skipped: 0 };
  let number = 0;
  const take = (line: string): void => {
    number++;
    if (number <= linesToSkip || line.trim() === '') return;
    let record: ReportRecord;
    try {
      record = parseLine(line.trim());
    } catch (error) {
      summary.skipped++;
      const problem = error instanceof MultihomeError ? error.message : 'it is not JSON, or it is cut short.';
      summary.firstProblem ??= `line ${number}: ${problem}`;
      return;
    }
    summary.reports++;
    onRecord(record);
  };
  for await (const lines of linesOf(path, onProgress)) lines.forEach(take);
  return summary;
}

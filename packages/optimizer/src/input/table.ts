import { MultihomeError, type NameTable } from '@multihome/manifest';
import { LIMITS } from '../limits.js';
import { CsvScanner } from './csv-scanner.js';
import { decodeText, type TextSource } from './decode.js';
import { columnKey, findHeader, type Columns, type Header } from './header.js';
import { readNumber, type DecimalMark } from './numbers.js';

export interface ReadOptions {
  /** Names the file in errors and warnings. */
  name?: string;
  /** Settles whether `1,200` is 1200 or 1.2. Default: whatever the file's other numbers show. */
  decimalMark?: DecimalMark;
  onWarning?: (message: string) => void;
}

/** The header and the decimal mark are looked for in this much text. */
const HEAD_CHARACTERS = 1 << 18;

/** The current row of a table. Columns are given by index; an absent optional column is -1 and reads empty. */
export class Table {
  private readonly scanner: CsvScanner;
  private readonly marksSeen = new Set<DecimalMark>();
  /** The first number that could be read two ways, and the mark that it was read with. */
  private guess: { mark: DecimalMark; line: number; text: string } | undefined;

  constructor(
    readonly header: Header,
    private readonly options: ReadOptions & { name: string },
  ) {
    this.scanner = new CsvScanner(header.delimiter.charCodeAt(0), header.line + 1);
  }

  get line(): number {
    return this.scanner.line;
  }

  column(name: string): number {
    const keys = this.header.titles.map(columnKey);
    const index = keys.indexOf(columnKey(name));
    const again = keys.lastIndexOf(columnKey(name));
    if (again !== index) this.fail(again, `column ${index + 1} has the same name`, this.header.line);
    return index;
  }

  fail(column: number, problem: string, line = this.line): never {
    const title = this.header.titles[column];
    const where = `${this.options.name} line ${line}, column ${column + 1}${title ? ` (${title})` : ''}`;
    throw new MultihomeError('table-invalid', `${where}: ${problem}.`);
  }

  expected(column: number, what: string): never {
    const text = this.text(column);
    const found = JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
    return this.fail(column, `expected ${what}, but ${text ? `found ${found}` : 'the cell is empty'}`);
  }

  text(column: number): string {
    return this.scanner.cell(column);
  }

  isEmpty(column: number): boolean {
    const { count, starts, ends } = this.scanner;
    return column < 0 || column >= count || starts[column] === ends[column];
  }

  /** The cell's number in `names`, to which it is added if it is new. */
  intern(column: number, names: NameTable): number {
    const { text, starts, ends, escaped } = this.scanner;
    if (this.isEmpty(column) || escaped[column]) return names.add(this.text(column));
    return names.add(text, starts[column], ends[column]);
  }

  number(column: number): number {
    const { text, starts, ends } = this.scanner;
    if (this.isEmpty(column) || ends[column]! - starts[column]! > 15) return this.writtenNumber(column);
    let value = 0;
    for (let at = starts[column]!, end = ends[column]!; at < end; at++) {
      const digit = text.charCodeAt(at) - 48;
      if (digit < 0 || digit > 9) return this.writtenNumber(column);
      value = value * 10 + digit;
    }
    return value;
  }

  /** Notes which decimal marks the first rows show, so that a later row can settle an earlier one. */
  sniffMarks(head: string, columns: number[]): void {
    const scanner = new CsvScanner(this.header.delimiter.charCodeAt(0));
    scanner.append(head);
    while (scanner.next(false) && !scanner.fault) {
      for (const column of columns) {
        const reading = readNumber(scanner.cell(column));
        if (reading && 'value' in reading && reading.mark) this.marksSeen.add(reading.mark);
      }
    }
  }

  /** Calls `onRow` for each whole row so far. Empty rows, `#` remarks and repeated headers are passed over. */
  feed(text: string, last: boolean, onRow: () => void): void {
    const { scanner } = this;
    const { titles } = this.header;
    const named = titles.findIndex((title) => title !== '');
    const firstTitle = titles[named]!;
    scanner.append(text);
    while (scanner.next(last)) {
      if (scanner.fault) this.fail(scanner.count - 1, scanner.fault);
      let filled = scanner.count;
      while (filled > 0 && this.isEmpty(filled - 1)) filled--;
      if (filled === 0 || (filled === 1 && this.text(0).startsWith('#'))) continue;
      if (filled > titles.length) {
        const hint = `A value with "${this.header.delimiter}" in it needs quotes`;
        this.fail(titles.length, `the row has ${filled} values and the header has ${titles.length}. ${hint}`);
      }
      const likeHeader = scanner.text.startsWith(firstTitle, scanner.starts[named]);
      if (!likeHeader || titles.some((title, column) => title !== this.text(column))) onRow();
    }
  }

  private writtenNumber(column: number): number {
    const reading = readNumber(this.text(column)) ?? this.expected(column, 'a number, 0 or more');
    if ('ambiguous' in reading) return reading.ambiguous[this.settleMark(column, reading.ambiguous)];
    const { value, mark } = reading;
    if (value > LIMITS.value) this.expected(column, `a number up to ${LIMITS.value.toExponential()}`);
    if (mark === undefined) return value;
    const { decimalMark } = this.options;
    if (decimalMark && mark !== decimalMark) this.expected(column, `"${decimalMark}" as the decimal mark`);
    if (this.guess && this.guess.mark !== mark) {
      const { line, text, mark: other } = this.guess;
      const clash = `takes "${mark}" as the decimal mark, so "${text}" on line ${line} is ambiguous`;
      this.fail(column, `"${this.text(column)}" ${clash}: it was read with "${other}". Give --decimal-mark`);
    }
    this.marksSeen.add(mark);
    return value;
  }

  private settleMark(column: number, values: Record<DecimalMark, number>): DecimalMark {
    if (this.options.decimalMark) return this.options.decimalMark;
    const text = this.text(column);
    // Where the comma is the decimal mark, spreadsheets do not separate cells with it.
    const marks =
      this.marksSeen.size === 0 && this.header.delimiter === ',' ? ['.' as const] : [...this.marksSeen];
    if (marks.length !== 1) {
      const cause = marks.length
        ? 'uses both decimal marks'
        : 'has no other number that shows its decimal mark';
      const fix = 'Give --decimal-mark point or comma, or save it without thousands separators';
      this.fail(
        column,
        `"${text}" is ambiguous: it is ${values['.']} or ${values[',']}, and the file ${cause}. ${fix}`,
      );
    }
    this.guess ??= { mark: marks[0]!, line: this.line, text };
    return marks[0]!;
  }
}

/**
 * Streams a table. `begin` is called once the header is known, and returns what to do for each row.
 * `numeric` names the columns whose numbers show the file's decimal mark.
 */
export async function readTable(
  source: TextSource,
  columns: Columns & { numeric: readonly string[] },
  options: ReadOptions & { name: string },
  begin: (table: Table) => () => void,
): Promise<void> {
  const start = (head: string): ((text: string, last: boolean) => void) => {
    const header = findHeader(head.slice(0, HEAD_CHARACTERS), columns, options.name);
    const table = new Table(header, options);
    const known = [...columns.required, ...columns.optional].map(columnKey);
    const unknown = header.titles.filter((title) => title && !known.includes(columnKey(title)));
    if (unknown.length)
      options.onWarning?.(`${options.name}: these columns are ignored: ${unknown.join(', ')}.`);
    const rows = head.slice(header.end);
    table.sniffMarks(
      head.length < HEAD_CHARACTERS ? `${rows}\n` : rows.slice(0, HEAD_CHARACTERS),
      columns.numeric.map((name) => table.column(name)),
    );
    const onRow = begin(table);
    table.feed(rows, false, onRow);
    return (text, last) => table.feed(text, last, onRow);
  };

  let head = '';
  let feed: ReturnType<typeof start> | undefined;
  for await (const text of decodeText(source, options.name, options.onWarning)) {
    if (feed) {
      feed(text, false);
    } else {
      head += text;
      if (head.length >= HEAD_CHARACTERS) feed = start(head);
    }
  }
  feed ??= start(head);
  feed('', true);
}

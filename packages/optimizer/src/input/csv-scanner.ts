import { LIMITS } from '../limits.js';

const QUOTE = 34;
const LF = 10;
const CR = 13;
const SPACE = 32;

/** Spaces, and the invisible characters that come along with pasted text. */
const isBlank = (code: number): boolean =>
  code <= SPACE || (code >= 0xa0 && (code === 0xa0 || code === 0xfeff || code === 0x200b || code === 0x202f));

/** What reading one cell came to: it has been stored, it may go on in text still to come, or it has a fault. */
type Scan = 'read' | 'unfinished' | 'faulty';

/**
 * Splits delimited text (RFC 4180, with any line ending) one record at a time. A cell is a range of the
 * text, so that a row whose values are already known allocates nothing. That is why this is no library: on 3
 * million rows of demand, uDSV took 1.3 times as long, Papa Parse 1.4 times and csv-parse 3.5 times.
 */
export class CsvScanner {
  text = '';
  /** Where the next record starts. */
  private position = 0;
  /** How far the current record has been read. */
  private cursor = 0;
  private breaksInQuotes = 0;
  /** The line on which the current record starts, counted from 1. */
  line = 0;
  count = 0;
  readonly starts = new Int32Array(LIMITS.columns);
  readonly ends = new Int32Array(LIMITS.columns);
  /** 1 for a cell with doubled quotes, whose range is not yet its value. */
  readonly escaped = new Uint8Array(LIMITS.columns);
  /** Why the current record cannot be read, if it cannot. The cause is in its last cell. */
  fault: string | undefined;

  constructor(
    private readonly delimiter: number,
    private nextLine = 1,
  ) {}

  append(text: string): void {
    // join() makes a flat string, which is quicker to scan than the rope that + makes.
    this.text = [this.text.slice(this.position), text].join('');
    this.position = 0;
  }

  cell(index: number): string {
    if (index < 0 || index >= this.count) return '';
    const value = this.text.slice(this.starts[index], this.ends[index]);
    return this.escaped[index] ? value.replaceAll('""', '"') : value;
  }

  cells(): string[] {
    return Array.from({ length: this.count }, (_, index) => this.cell(index));
  }

  /** Moves to the next record. False when there is none, or when it may go on in text still to come. */
  next(last: boolean): boolean {
    const { text } = this;
    if (this.position >= text.length) return false;
    this.line = this.nextLine;
    this.fault = undefined;
    this.count = 0;
    this.breaksInQuotes = 0;
    this.cursor = this.position - 1;
    do {
      this.cursor++;
      const scan = this.readCell(last);
      if (scan !== 'read') return scan === 'faulty';
    } while (text.charCodeAt(this.cursor) === this.delimiter);

    const isCr = text.charCodeAt(this.cursor) === CR;
    // A CR at the very end may be half of a CRLF.
    if (isCr && !last && this.cursor + 1 === text.length) return false;
    this.position = this.cursor + (isCr && text.charCodeAt(this.cursor + 1) === LF ? 2 : 1);
    this.nextLine += 1 + this.breaksInQuotes;
    return true;
  }

  /** Reads the cell at the cursor, and leaves the cursor on whatever ends it. */
  private readCell(last: boolean): Scan {
    const { text, delimiter } = this;
    const { length } = text;
    const cell = this.count++;
    if (cell === LIMITS.columns) return this.fail(`a row may have at most ${LIMITS.columns} columns`);
    this.escaped[cell] = 0;
    let at = this.cursor;
    while (at < length && text.charCodeAt(at) === SPACE) at++;
    const isQuoted = at < length && text.charCodeAt(at) === QUOTE;
    let start = isQuoted ? at + 1 : at;
    let end = start;
    if (isQuoted) {
      end = this.closingQuote(start, cell);
      if (end === length) {
        return last || this.isTooLong(end) ? this.fail('a quote is opened and never closed') : 'unfinished';
      }
      at = end + 1;
    }
    for (; at < length; at++) {
      const code = text.charCodeAt(at);
      if (code === delimiter || code === LF || code === CR) break;
      if (isQuoted && !isBlank(code))
        return this.fail('text follows a closing quote; double a quote to keep it');
    }
    if (this.isTooLong(at)) return this.fail(`a row may have at most ${LIMITS.rowCharacters} characters`);
    if (at === length && !last) return 'unfinished';

    if (!isQuoted) end = at;
    while (start < end && isBlank(text.charCodeAt(start))) start++;
    while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
    this.starts[cell] = start;
    this.ends[cell] = end;
    this.cursor = at;
    return 'read';
  }

  /** Its position, or the text's length if there is none. */
  private closingQuote(start: number, cell: number): number {
    const { text } = this;
    for (let at = start; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code === LF) this.breaksInQuotes++;
      if (code !== QUOTE) continue;
      if (text.charCodeAt(at + 1) !== QUOTE) return at;
      this.escaped[cell] = 1;
      at++;
    }
    return text.length;
  }

  private isTooLong(at: number): boolean {
    return at - this.position > LIMITS.rowCharacters;
  }

  private fail(fault: string): Scan {
    this.fault = fault;
    this.position = this.text.length;
    return 'faulty';
  }
}

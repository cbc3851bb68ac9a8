import { LIMITS } from '../limits.js';

const [QUOTE, LF, CR] = [34, 10, 13];

/** Spaces, and the invisible characters that come along with pasted text. */
const isBlank = (code: number): boolean =>
  code <= 32 || (code >= 0xa0 && (code === 0xa0 || code === 0xfeff || code === 0x200b || code === 0x202f));

/**
 * Splits delimited text (RFC 4180, with any line ending) one record at a time. A cell is a range of the
 * text, so that a row whose values are already known allocates nothing.
 */
export class CsvScanner {
  text = '';
  position = 0;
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
    const { text, delimiter, starts, ends, escaped } = this;
    const { length } = text;
    let at = this.position;
    if (at >= length) return false;
    this.line = this.nextLine;
    this.fault = undefined;
    let lines = 1;
    let code = 0;
    for (let count = 0; ; count++) {
      this.count = count + 1;
      if (count === LIMITS.columns) return this.fail(`a row may have at most ${LIMITS.columns} columns`);
      while (at < length && text.charCodeAt(at) === 32) at++;
      let start = at;
      let end = -1;
      escaped[count] = 0;
      if (at < length && text.charCodeAt(at) === QUOTE) {
        for (start = ++at; at < length; at++) {
          code = text.charCodeAt(at);
          if (code === LF) lines++;
          if (code !== QUOTE) continue;
          if (text.charCodeAt(at + 1) !== QUOTE) break;
          escaped[count] = 1;
          at++;
        }
        if (at >= length)
          return (last || this.tooLong(at)) && this.fail('a quote is opened and never closed');
        end = at++;
      }
      for (; at < length; at++) {
        code = text.charCodeAt(at);
        if (code === delimiter || code === LF || code === CR) break;
        if (end >= 0 && !isBlank(code))
          return this.fail('text follows a closing quote; double a quote to keep it');
      }
      if (this.tooLong(at)) return this.fail(`a row may have at most ${LIMITS.rowCharacters} characters`);
      // A CR at the very end may be half of a CRLF.
      if (!last && (at >= length || (code === CR && at + 1 === length))) return false;
      if (end < 0) end = at;
      while (start < end && isBlank(text.charCodeAt(start))) start++;
      while (end > start && isBlank(text.charCodeAt(end - 1))) end--;
      starts[count] = start;
      ends[count] = end;
      if (at++ >= length || code !== delimiter) break;
    }
    this.position = code === CR && text.charCodeAt(at) === LF ? at + 1 : at;
    this.nextLine += lines;
    return true;
  }

  private tooLong(at: number): boolean {
    return at - this.position > LIMITS.rowCharacters;
  }

  private fail(fault: string): true {
    this.fault = fault;
    this.position = this.text.length;
    return true;
  }
}

import { columnLayouts, headerOf, type Header } from './column-layout.js';
import { FIELDS, type FieldMap, type FieldName } from './formats.js';
import { jsonLayout, skeletonOf } from './json-layout.js';
import type { Layout } from './layout.js';
import { isBlank, parseClock, parseCount, parseTime, remembering } from './values.js';

/** Why a line does not count. No reason quotes the line, which may hold a token or an address. */
export const SKIP_REASONS = {
  format: 'in no known format, or cut short',
  bytes: 'the bytes are not a whole number',
  time: 'the time is missing or unclear',
  status: 'the status is not a number',
  path: 'no usable path',
  shield: "between a CDN's own servers",
};
export type SkipReason = keyof typeof SKIP_REASONS;

const MAX_LAYOUTS = 500;
/** JSON logs leave out empty fields, so one file has lines of several shapes. */
const RECENT_LAYOUTS = 6;
const MAX_LINE_LENGTH = 100_000;

const isTrue = (text: string): boolean => /^(true|1|yes|eyeball)$/i.test(text);

/** Reads lines of any format, which may change from one to the next. Its fields describe the last line. */
export class LineReader {
  layout!: Layout;
  url = '';
  method = '';
  bytes = 0;
  status = 0;
  /** 0 if the log has no times. */
  seconds = 0;

  private match!: RegExpExecArray;
  private time = '';
  private readonly midnightOf = remembering((date) => parseTime(`${date} 00:00`));
  private header: Header | undefined;
  private recent: Layout[] = [];
  private readonly layouts = new Map<string, Layout | undefined>();

  constructor(private readonly mapped: FieldMap) {}

  /** Starts on other lines, which come after `header` if their file has one. */
  restart(header = ''): void {
    this.header = header ? headerOf(header, this.mapped) : undefined;
    this.recent = [];
  }

  /** `note` is a line that is not about a request: a blank one, a comment or a header. */
  read(line: string): 'request' | 'note' | SkipReason {
    if (line.length > MAX_LINE_LENGTH) return 'format';
    for (const layout of this.recent) {
      const outcome = this.readAs(layout, line);
      if (outcome === 'request' || outcome === 'shield') return outcome;
    }
    return this.readAfresh(line.replace(/^[\uFEFF ]+/, ''));
  }

  field(group: number): string {
    const value = this.match[group];
    return value === undefined ? '' : this.layout.unquote(value);
  }

  fieldsFound(): FieldName[] {
    return FIELDS.filter((field) => this.match[this.layout.groups[field]] !== undefined);
  }

  private readAfresh(line: string): ReturnType<LineReader['read']> {
    if (/^[\s,;|"[\]]*$|^"?#(?!Fields:)|^sep=.$/i.test(line)) return 'note';
    let problem: SkipReason | undefined;
    for (const [key, make] of this.candidates(line)) {
      if (this.layouts.size === MAX_LAYOUTS) this.layouts.clear();
      if (!this.layouts.has(key)) this.layouts.set(key, make());
      const layout = this.layouts.get(key);
      if (!layout) continue;
      const outcome = this.readAs(layout, line);
      if (outcome === 'request' || outcome === 'shield') {
        this.recent = [layout, ...this.recent.filter((each) => each !== layout)].slice(0, RECENT_LAYOUTS);
        return outcome;
      }
      problem ??= outcome;
    }
    if (line[0] === '{' || !headerOf(line, this.mapped)) return problem ?? 'format';
    this.restart(line);
    return 'note';
  }

  private candidates(line: string): Iterable<[string, () => Layout | undefined]> {
    const skeleton = skeletonOf(line);
    if (skeleton) return [[skeleton.between.join('\n'), () => jsonLayout(skeleton, this.mapped)]];
    return line[0] === '{' ? [] : columnLayouts(line, this.header, this.mapped);
  }

  private readAs(layout: Layout, line: string): 'request' | SkipReason {
    const match = layout.pattern.exec(line);
    if (!match) return 'format';
    const { groups } = layout;
    this.layout = layout;
    this.match = match;

    this.bytes = parseCount(this.field(groups.bytes));
    if (Number.isNaN(this.bytes)) return 'bytes';
    this.status = match[groups.status] === undefined ? 200 : parseCount(this.field(groups.status));
    if (!(this.status < 1000)) return 'status';
    if (!this.readTime()) return 'time';
    if (!this.readUrl()) return 'path';

    const edge = this.field(groups.edge);
    const shield = this.field(groups.shield);
    return (!isBlank(edge) && !isTrue(edge)) || (shield !== '' && isTrue(shield)) ? 'shield' : 'request';
  }

  private readTime(): boolean {
    const { groups } = this.layout;
    let time = this.field(groups.time);
    const hasTime = this.match[groups.time] !== undefined;
    // A time of day needs its date, which seldom changes.
    const clock = parseClock(time);
    if (clock >= 0) {
      this.seconds = this.midnightOf(this.field(groups.date)) + clock;
      this.time = '';
      return !Number.isNaN(this.seconds);
    }
    if (time[2] === ':' || time[1] === ':') time = `${this.field(groups.date)} ${time}`;
    if (!hasTime) this.seconds = 0;
    else if (time === '' || time !== this.time || !(this.seconds > 0)) this.seconds = parseTime(time);
    this.time = time;
    return !Number.isNaN(this.seconds);
  }

  /** The path's field may be a whole request line. */
  private readUrl(): boolean {
    const { groups } = this.layout;
    const text = this.field(groups.path);
    const space = text[0] === '/' ? -1 : text.indexOf(' ');
    if (space > 0 && /^[A-Z]{3,7} /.test(text)) {
      const end = text.lastIndexOf(' ');
      this.method = text.slice(0, space);
      this.url = text.slice(space + 1, end > space && text.startsWith('HTTP', end + 1) ? end : undefined);
    } else {
      this.method = this.field(groups.method);
      this.url = text;
    }
    return !isBlank(this.url);
  }
}

import { isUtf8 } from 'node:buffer';
import { isIP } from 'node:net';
import { openGeoip } from '../../service/geoip.js';
import { countryCode } from './country.js';
import type { FieldMap } from './formats.js';
import { LineReader, type SkipReason } from './line-reader.js';
import { PathReader } from './paths.js';
import { ROLES, Runs } from './runs.js';
import { isBlank, remembering } from './values.js';
import { agentHash, bareAddress, CDN_AGENT, viewerId } from './viewer.js';

export interface ScanOptions {
  fields: FieldMap;
  prefixes: string[];
  geoip?: string;
  /** For viewers whose country is unknown. */
  area: string;
  /** The publisher's ids, by the names that formats have. */
  cdnIds: Record<string, string>;
}

/** Whole lines of one file. */
export interface Batch {
  bytes: Uint8Array;
  /** The header that is in force at the first line. */
  header?: string;
  /** Overrides what the format says. */
  cdn?: string;
}

export const EXAMPLE_LINES = 3;

export interface Scanned {
  lines: number;
  requests: number;
  /** Requests whose country is unknown. */
  placeless: number;
  /** Lines are counted from 1, within the batch. */
  skipped: Partial<Record<SkipReason, { count: number; lines: number[] }>>;
  /** Runs that have closed, of this batch or of earlier ones. */
  rows: string;
}

/** Text of this size dies young, which costs the garbage collector nothing. */
const PIECE_BYTES = 1 << 16;
const NEWLINE = 10;

/** Logs hold whatever bytes a client sent. A line that is not UTF-8 is taken for Latin-1. */
function linesOf(piece: Buffer): string[] {
  if (isUtf8(piece)) return piece.toString().split('\n');
  return piece
    .toString('latin1')
    .split('\n')
    .map((line) => (isUtf8(Buffer.from(line, 'latin1')) ? Buffer.from(line, 'latin1').toString() : line));
}

/** Turns lines into runs. Each thread has one. */
export class Scanner {
  private readonly reader: LineReader;
  private readonly paths: PathReader;
  private readonly runs = new Runs();
  private readonly countryOf = remembering(countryCode);

  static async create(options: ScanOptions): Promise<Scanner> {
    if (options.geoip === undefined) return new Scanner(options, () => '');
    const find = await openGeoip(options.geoip);
    const locate = remembering((address) => (isIP(address) ? countryCode(find(address) ?? '') : ''));
    return new Scanner(options, locate);
  }

  private constructor(
    private readonly options: ScanOptions,
    private readonly locate: (address: string) => string,
  ) {
    this.reader = new LineReader(options.fields);
    this.paths = new PathReader(options.prefixes);
  }

  /** Without a batch, it closes the runs that are open. */
  scan(batch?: Batch): Scanned {
    const scanned: Scanned = { lines: 0, requests: 0, placeless: 0, skipped: {}, rows: '' };
    if (batch) this.scanLines(batch, scanned);
    else this.runs.closeAll();
    scanned.rows = this.runs.take();
    return scanned;
  }

  private scanLines({ bytes, header, cdn }: Batch, scanned: Scanned): void {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.reader.restart(header);
    for (let start = 0; start < buffer.length;) {
      const found = buffer.indexOf(NEWLINE, Math.min(start + PIECE_BYTES, buffer.length - 1));
      const end = found < 0 ? buffer.length : found;
      for (const line of linesOf(buffer.subarray(start, end))) {
        scanned.lines++;
        const outcome = this.reader.read(line.endsWith('\r') ? line.slice(0, -1) : line);
        const reason = outcome === 'request' ? this.count(cdn, scanned) : outcome;
        if (reason === undefined || reason === 'note') continue;
        const skipped = (scanned.skipped[reason] ??= { count: 0, lines: [] });
        if (skipped.count++ < EXAMPLE_LINES) skipped.lines.push(scanned.lines);
      }
      start = end + 1;
    }
  }

  private count(cdn: string | undefined, scanned: Scanned): SkipReason | undefined {
    const { reader, paths, options } = this;
    const { status, method } = reader;
    const { groups, format } = reader.layout;
    const agent = agentHash(reader.field(groups.agent));
    if (agent === CDN_AGENT) return 'shield';
    const shape = paths.read(reader.url, format.escapesTwice);
    if (shape.path === '') return 'path';
    const address = bareAddress(reader.field(groups.address));
    const country = this.countryOf(reader.field(groups.country)) || this.locate(address);

    const isGet = method === 'GET' || isBlank(method) || method === 'get';
    const delivers = isGet && (status === 200 || status === 206 || status === 304);
    const starts =
      shape.kind === 'playlist' ||
      (shape.kind !== 'segment' &&
        (status === 200 || /^(bytes[= ])?0(-|$)/.test(reader.field(groups.range))));
    this.runs.add({
      viewer: viewerId(address, agent),
      shape,
      role: delivers ? (starts ? ROLES.start : ROLES.fetch) : ROLES.billed,
      cdn: cdn ?? options.cdnIds[format.cdn] ?? format.cdn,
      area: country || options.area,
      seconds: reader.seconds,
      bytes: reader.bytes,
      isWhole: delivers && status === 200,
      number: paths.number,
    });
    scanned.requests++;
    if (!country) scanned.placeless++;
    return undefined;
  }
}

import { BoxParser, MP4BoxBuffer, MultiBufferStream } from 'mp4box';
import { damaged } from './fault.js';

export type Bytes = Uint8Array<ArrayBuffer>;

/** Enough for a header with a 64-bit size. */
export const HEADER_BYTES = 16;
/** About a day of video at 60 frames a second. A count beyond it is damage, and would exhaust the memory. */
const MOST_SAMPLES = 6_000_000;

export interface BoxHeader {
  type: string;
  /** Infinity for a box that runs to the end of the file. */
  sizeBytes: number;
  headerBytes: number;
}

export const viewOf = (bytes: Bytes): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

export const typeAt = (bytes: Bytes, at: number): string =>
  String.fromCharCode(...bytes.subarray(at, at + 4));

/** Undefined where the bytes cannot begin a box. */
export function headerOf(bytes: Bytes): BoxHeader | undefined {
  if (bytes.length < 8) return undefined;
  const view = viewOf(bytes);
  const type = typeAt(bytes, 4);
  const headerBytes = view.getUint32(0) === 1 ? 16 : 8;
  if (bytes.length < headerBytes || !/^[ -~©]{4}$/.test(type)) return undefined;
  const sizeBytes = headerBytes === 16 ? Number(view.getBigUint64(8)) : view.getUint32(0) || Infinity;
  return sizeBytes < headerBytes ? undefined : { type, sizeBytes, headerBytes };
}

/** The boxes of one type directly inside `parent`, after `skipBytes` of the parent's own fields. */
export function childrenOf(parent: Bytes, type: string, skipBytes = 0): Bytes[] {
  const found: Bytes[] = [];
  let rest = parent.subarray((headerOf(parent)?.headerBytes ?? 8) + skipBytes);
  for (let header; (header = headerOf(rest)); rest = rest.subarray(header.sizeBytes)) {
    if (header.type === type) found.push(rest.subarray(0, header.sizeBytes));
  }
  return found;
}

export function find(parent: Bytes | undefined, ...path: string[]): Bytes | undefined {
  return path.reduce<Bytes | undefined>((box, type) => box && childrenOf(box, type)[0], parent);
}

type Registry = typeof BoxParser.box;
export type Parsed<Type extends keyof Registry> = InstanceType<Registry[Type]>;

/**
 * Has MP4Box.js read one box. Its whole-file reader is not used, because that keeps a large object for every
 * sample of a film and cannot start in the middle of a fragmented file.
 */
export function parse<Type extends keyof Registry>(type: Type, bytes: Bytes): Parsed<Type> {
  try {
    const { headerBytes } = headerOf(bytes)!;
    // These two can state any number of samples without spending a byte on each.
    const countAt = type === 'stsz' ? 8 : type === 'trun' ? 4 : 0;
    if (countAt && viewOf(bytes).getUint32(headerBytes + countAt) > MOST_SAMPLES) {
      throw new RangeError('Too many samples');
    }
    const box = new BoxParser.box[type](bytes.length);
    Object.assign(box, { start: 0, hdr_size: headerBytes });
    const stream = new MultiBufferStream(MP4BoxBuffer.fromArrayBuffer(bytes.slice().buffer, 0));
    stream.seek(headerBytes);
    box.parse(stream);
    return box as Parsed<Type>;
  } catch (error) {
    throw damaged(`its ${type} box cannot be read`, error);
  }
}

export function optional<Type extends keyof Registry>(
  parent: Bytes | undefined,
  type: Type,
): Parsed<Type> | undefined {
  const bytes = find(parent, type);
  return bytes && parse(type, bytes);
}

export function required<Type extends keyof Registry>(parent: Bytes | undefined, type: Type): Parsed<Type> {
  const box = optional(parent, type);
  if (!box) throw damaged(`it has no ${type} box`);
  return box;
}

export function join(parts: Bytes[]): Bytes {
  const bytes = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}

/** Big-endian 32-bit words. */
export function words(values: number[]): Bytes {
  const bytes = new Uint8Array(4 * values.length);
  const view = viewOf(bytes);
  values.forEach((value, index) => view.setUint32(4 * index, value));
  return bytes;
}

export const letters = (text: string): Bytes => Uint8Array.from(text, (letter) => letter.charCodeAt(0));

export function box(type: string, ...parts: Bytes[]): Bytes {
  const sizeBytes = parts.reduce((sum, part) => sum + part.length, 8);
  return join([words([sizeBytes]), letters(type), ...parts]);
}

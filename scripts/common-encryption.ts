/**
 * Common Encryption (ISO/IEC 23001-7, scheme `cenc`) of the audio-only fMP4 that ffmpeg's HLS muxer writes.
 * The bundled ffmpeg cannot encrypt fragments itself.
 */
import { createCipheriv, randomBytes } from 'node:crypto';
import { readFile, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';

export const CLEAR_KEY = { id: Buffer.from('multihome key id'), key: Buffer.from('multihome secret') };
const IV_BYTES = 8;
const SAMPLE_ENTRY_PATH = ['moov', 'trak', 'mdia', 'minf', 'stbl', 'stsd', 'mp4a'];

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function box(type: string, ...fields: (Buffer | string | number)[]): Buffer {
  const body = Buffer.concat(
    fields.map((field) => (typeof field === 'number' ? uint32(field) : Buffer.from(field))),
  );
  return Buffer.concat([uint32(body.length + 8), Buffer.from(type), body]);
}

/** The first box of a type. Headers come before media data, so a search for the name finds it. */
function find(file: Buffer, type: string): number {
  const at = file.indexOf(type) - 4;
  if (at < 0) throw new Error(`The file has no ${type} box.`);
  return at;
}

/** Appends `child` to the last box of `path`, and makes every box on the path that much longer. */
function append(file: Buffer, path: string[], child: Buffer): Buffer {
  let end = 0;
  for (const at of path.map((type) => find(file, type))) {
    end = at + file.readUInt32BE(at);
    file.writeUInt32BE(end - at + child.length, at);
  }
  return Buffer.concat([file.subarray(0, end), child, file.subarray(end)]);
}

function protectInit(file: Buffer): Buffer {
  const defaults = box('tenc', 0, Buffer.from([0, 0, 1, IV_BYTES]), CLEAR_KEY.id);
  const scheme = box('sinf', box('frma', 'mp4a'), box('schm', 0, 'cenc', 0x10000), box('schi', defaults));
  const result = append(file, SAMPLE_ENTRY_PATH, scheme);
  result.write('enca', find(result, 'mp4a') + 4);
  return result;
}

function encryptFragment(segment: Buffer): Buffer {
  // Without the index before it, whose sizes would no longer hold.
  const file = segment.subarray(find(segment, 'moof'));
  const run = find(file, 'trun');
  const flags = file.readUInt32BE(run + 8);
  if ((flags & 0xcff) !== 1) throw new Error(`Unexpected trun flags ${flags}.`);
  const entryBytes = flags & 0x100 ? 8 : 4;
  const dataOffset = file.readUInt32BE(run + 16);
  const ivs = Array.from({ length: file.readUInt32BE(run + 12) }, () => randomBytes(IV_BYTES));
  let at = dataOffset;
  for (const [index, iv] of ivs.entries()) {
    // Samples whose sizes are not listed are all of one size.
    const sizeBytes =
      flags & 0x200
        ? file.readUInt32BE(run + 16 + (index + 1) * entryBytes)
        : (file.length - dataOffset) / ivs.length;
    const sample = file.subarray(at, (at += sizeBytes));
    sample.set(createCipheriv('aes-128-ctr', CLEAR_KEY.key, Buffer.concat([iv], 16)).update(sample));
  }
  const vectors = box('senc', 0, ivs.length, ...ivs);
  file.writeUInt32BE(dataOffset + vectors.length, run + 16);
  return append(file, ['moof', 'traf'], vectors);
}

/** Encrypts `init.mp4` and the segments of a directory in place. */
export async function encryptAudio(directory: string): Promise<void> {
  for (const name of await readdir(directory)) {
    const change = name === 'init.mp4' ? protectInit : name.endsWith('.m4s') ? encryptFragment : undefined;
    if (change) await writeFile(join(directory, name), change(await readFile(join(directory, name))));
  }
}

import { createHash } from 'node:crypto';
import { MultihomeError } from '@multihome/manifest';
import type { LogFile } from './find-logs.js';
import type { OpenLog } from './open-log.js';

/** A dozen lines or more. Two logs that share so many, with their times and addresses, share their origin. */
const START_BYTES = 4096;

/** Finds logs that repeat another under a second name, packed or not. */
export class Copies {
  private readonly byStart = new Map<string, LogFile[]>();

  constructor(private readonly open: (file: LogFile) => Promise<OpenLog>) {}

  /** The earlier file of which this one is a copy. Throws if one is the other with more lines, as a log that grew is. */
  async originalOf(file: LogFile, { head }: OpenLog): Promise<LogFile | undefined> {
    const start = createHash('sha256').update(head.subarray(0, START_BYTES)).digest('base64');
    const rivals = this.byStart.get(start) ?? [];
    for (const rival of rivals) {
      const overlap = file.isPipe || rival.isPipe ? 'part' : await this.compare(rival, file);
      if (overlap === 'all') return rival;
      if (overlap === 'part') {
        throw new MultihomeError(
          'log-invalid',
          `${rival.path} and ${file.path} start with the same lines, which would count twice. Leave out the shorter.`,
        );
      }
    }
    this.byStart.set(start, [...rivals, file]);
    return undefined;
  }

  private async compare(first: LogFile, second: LogFile): Promise<'all' | 'part' | 'none'> {
    const one = await this.digest(first, Infinity);
    const other = await this.digest(second, one.bytes);
    const shared = other.bytes < one.bytes ? await this.digest(first, other.bytes) : one;
    if (shared.hash !== other.hash) return 'none';
    return other.bytes === one.bytes ? 'all' : 'part';
  }

  /** The log's length, and a hash of its first `limit` bytes. */
  private async digest(file: LogFile, limit: number): Promise<{ bytes: number; hash: string }> {
    const hash = createHash('sha256');
    let bytes = 0;
    for await (const chunk of (await this.open(file)).chunks) {
      hash.update(chunk.subarray(0, Math.max(0, limit - bytes)));
      bytes += chunk.length;
    }
    return { bytes, hash: hash.digest('base64') };
  }
}

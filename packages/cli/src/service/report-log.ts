import { mkdir, open, stat, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileError } from '../files/file-error.js';
import { rotate } from './rotated-logs.js';

/** A power cut can lose what was written in this time. A crash of the process loses nothing written. */
const SYNC_MS = 1000;
const NEWLINE = 0x0a;

export interface Rotation {
  maxBytes: number;
  /** How many rotated files to keep. Default: all. */
  keep?: number;
}

/** Appends lines of JSON to a file. Those that arrive during one write go out together in the next. */
export class ReportLog {
  private file?: FileHandle;
  /** As far as this process knows. Others may be appending to the same file. */
  private size = 0;
  private batch?: { lines: string[]; written: Promise<void> };
  private queue: Promise<unknown> = Promise.resolve();
  private syncTimer?: NodeJS.Timeout;

  constructor(
    private readonly path: string,
    private readonly onError: (error: Error) => void,
    private readonly rotation: Rotation = { maxBytes: Infinity },
  ) {}

  /** Resolves once the operating system has the whole line. */
  append(record: unknown): Promise<void> {
    if (!this.batch) {
      const lines: string[] = [];
      this.batch = { lines, written: this.inTurn(() => this.write(lines)) };
    }
    this.batch.lines.push(`${JSON.stringify(record)}\n`);
    return this.batch.written;
  }

  /** Finds out now, and not at the first report, whether the file can be written. */
  async open(): Promise<void> {
    await this.inTurn(() => this.handle());
  }

  /** Flushes to the disk. A later `append` opens the path again, which is how the log is rotated. */
  close(): Promise<void> {
    return this.inTurn(async () => {
      try {
        await this.sync();
      } finally {
        await this.release();
      }
    });
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.queue.then(work).catch((error: unknown) => {
      throw fileError('write', this.path, error);
    });
    this.queue = done.catch(() => {});
    return done;
  }

  /** Ends a line that a crash or a full disk left torn, so that it cannot spoil the next one. */
  private async handle(): Promise<FileHandle> {
    if (this.file) return this.file;
    await mkdir(dirname(this.path), { recursive: true });
    const file = await open(this.path, 'a+');
    try {
      const { size } = await file.stat();
      this.size = size;
      const last = size > 0 ? (await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer[0] : NEWLINE;
      if (last !== NEWLINE) await file.appendFile('\n');
    } catch (error) {
      await file.close();
      throw error;
    }
    this.file = file;
    return file;
  }

  private async write(lines: string[]): Promise<void> {
    this.batch = undefined;
    const bytes = Buffer.from(lines.join(''));
    try {
      await (await this.handle()).appendFile(bytes);
    } catch (error) {
      await this.release().catch(() => {});
      throw error;
    }
    this.size += bytes.length;
    // The lines are written, so a failure from here on must not refuse their reports.
    const settle = (): void => void this.inTurn(() => this.settle()).catch(this.onError);
    if (this.size >= this.rotation.maxBytes) {
      this.size = 0;
      settle();
    } else {
      this.syncTimer ??= setTimeout(settle, SYNC_MS).unref();
    }
  }

  /** Flushes, and lets go of a file that is full, or that another instance has rotated. */
  private async settle(): Promise<void> {
    await this.sync();
    const held = await this.file?.stat();
    if (!held?.isFile()) return;
    this.size = held.size;
    const isAtPath = (await stat(this.path).catch(() => undefined))?.ino === held.ino;
    if (isAtPath && held.size < this.rotation.maxBytes) return;
    // If the renaming fails, it is tried again at the next flush and not after every write.
    this.size = 0;
    if (isAtPath) await rotate(this.path, this.rotation.keep);
    await this.release();
    await this.handle();
  }

  private async sync(): Promise<void> {
    clearTimeout(this.syncTimer);
    this.syncTimer = undefined;
    // A pipe or a device has nothing to flush.
    if ((await this.file?.stat())?.isFile()) await this.file!.datasync();
  }

  private async release(): Promise<void> {
    const { file } = this;
    this.file = undefined;
    await file?.close();
  }
}

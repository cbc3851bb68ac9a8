import { mkdir, open, type FileHandle } from 'node:fs/promises';
import { dirname } from 'node:path';
import { fileError } from '../files/file-error.js';

/** A power cut can lose what was written in this time. A crash of the process loses nothing written. */
const SYNC_MS = 1000;
const NEWLINE = 0x0a;

/** Appends lines of JSON to a file. Those that arrive during one write go out together in the next. */
export class ReportLog {
  private file?: FileHandle;
  private batch?: { lines: string[]; written: Promise<void> };
  private queue: Promise<unknown> = Promise.resolve();
  private syncTimer?: NodeJS.Timeout;

  constructor(
    private readonly path: string,
    private readonly onError: (error: Error) => void,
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
      const last = size > 0 ? (await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer[0] : NEWLINE;
      if (last !== NEWLINE) await file.appendFile('\n');
    } catch (error) {
      await file.close();
      throw error;
    }
    return (this.file = file);
  }

  private async write(lines: string[]): Promise<void> {
    this.batch = undefined;
    try {
      await (await this.handle()).appendFile(lines.join(''));
    } catch (error) {
      await this.release().catch(() => {});
      throw error;
    }
    this.syncTimer ??= setTimeout(
      () => void this.inTurn(() => this.sync()).catch(this.onError),
      SYNC_MS,
    ).unref();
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

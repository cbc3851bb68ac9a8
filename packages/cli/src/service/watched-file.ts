import { stat } from 'node:fs/promises';

/** Polling sees a rename, a swapped link and a network drive, each of which change events can miss. */
const POLL_MS = 500;

/** Loads a file again whenever it changes. */
export class WatchedFile {
  private loaded?: string;
  private loading: Promise<void> = Promise.resolve();
  private timer?: NodeJS.Timeout;

  constructor(
    readonly path: string,
    private readonly load: (path: string) => Promise<void>,
    private readonly onError: (error: Error) => void,
  ) {}

  /** The first load, whose failure is the caller's. */
  async start(): Promise<void> {
    this.loaded = await this.version();
    await this.load(this.path);
    this.poll();
  }

  reload(): Promise<void> {
    return (this.loading = this.loading.then(async () => {
      // Noted first, so that a change during the read is loaded too.
      this.loaded = await this.version();
      await this.load(this.path).catch(this.onError);
    }));
  }

  stop(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  private poll(): void {
    const check = async (): Promise<void> => {
      if ((await this.version()) !== this.loaded) await this.reload();
      if (this.timer) this.poll();
    };
    this.timer = setTimeout(() => void check(), POLL_MS).unref();
  }

  private version(): Promise<string> {
    return stat(this.path).then(
      ({ ino, size, mtimeMs, ctimeMs }) => `${ino} ${size} ${mtimeMs} ${ctimeMs}`,
      () => 'missing',
    );
  }
}

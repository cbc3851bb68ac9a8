interface Stream {
  write(text: string): unknown;
  isTTY?: boolean;
}

export interface Streams {
  stdout: Stream;
  stderr: Stream;
}

/** Shorter work shows no progress. */
const QUIET_MS = 500;
const REDRAW_MS = { terminal: 100, log: 5000 };
const BAR_WIDTH = 30;

/** Names come from users' files, and must not be able to drive the terminal. */
const printable = (text: string): string => text.replace(/(?!\n)\p{Cc}/gu, '\uFFFD');

/** Results go to standard output. Progress, warnings and errors go to standard error. */
export class Terminal {
  private hasStatus = false;

  constructor(
    private readonly streams: Streams,
    private readonly now = (): number => performance.now(),
  ) {}

  print(text: string): void {
    this.clearStatus();
    this.streams.stdout.write(`${printable(text)}\n`);
  }

  printJson(value: unknown): void {
    this.clearStatus();
    this.streams.stdout.write(`${JSON.stringify(value, undefined, 2)}\n`);
  }

  note(text: string): void {
    this.clearStatus();
    this.streams.stderr.write(`${printable(text)}\n`);
  }

  readonly warn = (message: string): void => this.note(`warning: ${message}`);

  /** A line that the next output replaces. Only a terminal gets it. */
  status(text: string): void {
    if (!this.streams.stderr.isTTY) return;
    this.streams.stderr.write(`\r\x1b[K${printable(text)}`);
    this.hasStatus = true;
  }

  /** Returns a function to call with the share done. A terminal gets a bar, and a log a line now and then. */
  progress(label: string): (share: number) => void {
    const { isTTY } = this.streams.stderr;
    let dueMs = this.now() + (isTTY ? QUIET_MS : REDRAW_MS.log);
    return (share) => {
      if (this.now() < dueMs) return;
      dueMs = this.now() + (isTTY ? REDRAW_MS.terminal : REDRAW_MS.log);
      const bar = '#'.repeat(BAR_WIDTH * Math.min(1, share)).padEnd(BAR_WIDTH, '.');
      const line = `${label} [${bar}] ${Math.floor(100 * share)}%`;
      if (isTTY) this.status(line);
      else this.note(line);
    };
  }

  private clearStatus(): void {
    if (this.hasStatus) this.streams.stderr.write('\r\x1b[K');
    this.hasStatus = false;
  }
}

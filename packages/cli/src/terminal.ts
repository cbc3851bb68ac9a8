interface Stream {
  write(text: string): unknown;
  isTTY?: boolean;
  columns?: number;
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
    const { isTTY, columns } = this.streams.stderr;
    if (!isTTY) return;
    // A line that wraps cannot be replaced.
    this.streams.stderr.write(`\r\x1b[K${printable(text).slice(0, columns ? columns - 1 : undefined)}`);
    this.hasStatus = true;
  }

  /** Returns a function to call as work goes on. A terminal gets one changing line, and a log a line now and then. */
  ticker<T>(describe: (state: T) => string): (state: T) => void {
    const { isTTY } = this.streams.stderr;
    let dueMs = this.now() + (isTTY ? QUIET_MS : REDRAW_MS.log);
    return (state) => {
      if (this.now() < dueMs) return;
      dueMs = this.now() + (isTTY ? REDRAW_MS.terminal : REDRAW_MS.log);
      if (isTTY) this.status(describe(state));
      else this.note(describe(state));
    };
  }

  /** Returns a function to call with the share done. */
  progress(label: string): (share: number) => void {
    return this.ticker((share) => {
      const bar = '#'.repeat(BAR_WIDTH * Math.min(1, share)).padEnd(BAR_WIDTH, '.');
      return `${label} [${bar}] ${Math.floor(100 * share)}%`;
    });
  }

  private clearStatus(): void {
    if (this.hasStatus) this.streams.stderr.write('\r\x1b[K');
    this.hasStatus = false;
  }
}

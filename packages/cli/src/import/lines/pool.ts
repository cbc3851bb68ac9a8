import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { Scanner, type Batch, type Scanned, type ScanOptions } from './scanner.js';

/** Scanners, in this thread or in others. */
export interface Pool {
  /** How many batches keep it busy. */
  capacity: number;
  scan(batch: Batch): Promise<Scanned>;
  /** The rows of the runs that were still open. */
  finish(): Promise<string[]>;
  close(): Promise<void>;
}

/** Left alone, V8 lets a heap grow with the length of the work and not with what is alive. */
const HEAP_LIMITS = { maxYoungGenerationSizeMb: 24, maxOldGenerationSizeMb: 256 };

class Thread {
  readonly waiting: { resolve: (scanned: Scanned) => void; reject: (error: unknown) => void }[] = [];
  readonly worker: Worker;
  private failure: Error | undefined;

  constructor(script: string, options: ScanOptions) {
    this.worker = new Worker(script, { workerData: options, resourceLimits: HEAP_LIMITS })
      .on('message', (scanned: Scanned) => this.waiting.shift()!.resolve(scanned))
      .on('error', (error: Error) => {
        this.failure = error;
        for (const { reject } of this.waiting.splice(0)) reject(error);
      });
  }

  scan(batch?: Batch): Promise<Scanned> {
    if (this.failure) return Promise.reject(this.failure);
    this.worker.postMessage(batch, batch ? [batch.bytes.buffer as ArrayBuffer] : []);
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }
}

export async function openPool(options: ScanOptions, threadCount: number): Promise<Pool> {
  // Made in any case, so that a bad `--geoip` is reported from here.
  const scanner = await Scanner.create(options);
  const here = fileURLToPath(import.meta.url);
  // A thread cannot load TypeScript, so only the built command has them.
  if (threadCount === 0 || here.endsWith('.ts')) {
    return {
      capacity: 1,
      scan: async (batch) => scanner.scan(batch),
      finish: async () => [scanner.scan().rows],
      close: async () => {},
    };
  }
  const script = join(dirname(here), 'import-worker.js');
  const threads = Array.from({ length: threadCount }, () => new Thread(script, options));
  return {
    capacity: 3 * threadCount,
    scan: (batch) => threads.reduce((a, b) => (b.waiting.length < a.waiting.length ? b : a)).scan(batch),
    finish: () => Promise.all(threads.map(async (thread) => (await thread.scan()).rows)),
    close: async () => {
      await Promise.all(threads.map(({ worker }) => worker.terminate()));
    },
  };
}

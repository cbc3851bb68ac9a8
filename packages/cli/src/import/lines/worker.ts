import { parentPort, workerData } from 'node:worker_threads';
import { Scanner, type Batch, type ScanOptions } from './scanner.js';

const scanner = await Scanner.create(workerData as ScanOptions);
parentPort!.on('message', (batch?: Batch) => parentPort!.postMessage(scanner.scan(batch)));

#!/usr/bin/env node
import { run } from './index.js';

// A reader such as `head` may stop listening; that is not a failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});
process.exitCode = await run(process.argv.slice(2), process);

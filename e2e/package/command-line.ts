import type { Command } from 'commander';
import { createProgram } from '../../packages/cli/src/index.js';

/** The real command line, which reads its arguments and then does nothing. */
export function idleProgram(): Command {
  const silent = { write: () => true };
  const program = createProgram({ stdout: silent, stderr: silent });
  for (const command of program.commands) command.action(() => {});
  return program;
}

import type { Command } from 'commander';
import { readPlan } from '../files/plan-file.js';
import { withRequest, type RequestFlags } from '../flags.js';
import type { Terminal } from '../terminal.js';

export function addManifest(program: Command, terminal: Terminal): void {
  withRequest(program.command('manifest'))
    .summary("print one viewer's manifest")
    .description('Print the manifest for an object in an area: the servers to use, best first.')
    .option('--viewer <id>', 'any text; it fixes the side of a weighted split (default: the object)')
    .addHelpText('after', '\nExample:\n  multihome manifest --object movies/aurora/main.m3u8 --area US-CA')
    .action(async ({ plan, ...request }: RequestFlags & { viewer?: string }) => {
      terminal.printJson((await readPlan(plan)).manifest(request));
    });
}

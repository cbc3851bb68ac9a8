import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { MultihomeError } from '@multihome/manifest';
import type { Command } from 'commander';
import { exampleFiles } from '../example.js';
import { writeAtomically } from '../files/write.js';
import type { Terminal } from '../terminal.js';

async function run(folder: string, force: boolean, terminal: Terminal): Promise<void> {
  const files = Object.entries(exampleFiles()).map(([name, text]) => ({ path: join(folder, name), text }));
  const existing = files.filter(({ path }) => existsSync(path)).map(({ path }) => path);
  if (existing.length > 0 && !force) {
    const advice = 'Name another folder, or add --force to replace them';
    throw new MultihomeError(
      'file-unwritable',
      `These files already exist: ${existing.join(', ')}. ${advice}.`,
    );
  }
  for (const { path, text } of files) await writeAtomically(path, text);
  terminal.print(`Wrote ${files.map(({ path }) => path).join(', ')}.
The prices are examples from undated public price lists. The traffic and the performance are made up.

Next${folder === '.' ? '' : `, in ${folder}`}:
  multihome optimize --rules rules.json --report report.html
  multihome explain --object movies/aurora/main.m3u8 --area BR
  multihome manifest --object movies/aurora/main.m3u8 --area US`);
}

export function addInit(program: Command, terminal: Terminal): void {
  program
    .command('init')
    .summary('write a working example to start from')
    .description('Write an example cdns.json, demand.csv, performance.csv and rules.json.')
    .argument('[folder]', 'where to write them', '.')
    .option('--force', 'replace files that are already there')
    .action((folder: string, { force = false }: { force?: boolean }) => run(folder, force, terminal));
}

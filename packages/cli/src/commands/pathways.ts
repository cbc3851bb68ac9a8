import { ServedPlan } from '@multihome/server';
import type { Command } from 'commander';
import { readText } from '../files/read.js';
import { checkOutputs, writeAtomically } from '../files/write.js';
import { withPlan } from '../flags.js';
import { cannotSteer, pathwaysFor, type Steering } from '../passive/pathways.js';
import { steerHls } from '../passive/steer-hls.js';
import { httpUrl } from '../service/flags.js';
import { readPlan } from '../files/plan-file.js';
import type { Terminal } from '../terminal.js';

interface Flags {
  plan: string;
  object: string;
  service: string;
  profile?: string;
  out: string;
}

const MAX_MB = 50;

const EXAMPLE = `
Example:
  multihome pathways main.m3u8 --object movies/aurora/main.m3u8 --service https://video.example/ --out steered.m3u8`;

async function steer(text: string, steering: Steering): Promise<string> {
  if (/^\s*#EXTM3U/.test(text)) return steerHls(text, steering);
  if (/^\s*</.test(text)) return (await import('../passive/steer-dash.js')).steerDash(text, steering);
  return cannotSteer('the file is neither an HLS playlist nor a DASH MPD');
}

async function run(file: string, { object, profile, ...flags }: Flags, terminal: Terminal): Promise<void> {
  await checkOutputs([flags.out], [file, flags.plan]);
  const plan = new ServedPlan(await readPlan(flags.plan));
  const query = new URLSearchParams({ object, ...(profile ? { profile } : {}) });
  const pathways = pathwaysFor(plan, object);
  const warnings = new Set<string>();
  for (const { id, server } of pathways) {
    if (server.headers) warnings.add(`Stock players will not send the headers that ${id} is given.`);
  }
  const steered = await steer(await readText(file, MAX_MB, terminal.warn), {
    url: `${flags.service.replace(/\/?$/, '/')}steering?${query}`,
    pathways,
    bases: plan.router.cdns.flatMap(({ servers }) => servers.map(({ baseUrl }) => baseUrl)),
    warn: (message) => warnings.add(message),
  });
  warnings.forEach((message) => terminal.warn(message));
  await writeAtomically(flags.out, steered);
  terminal.note(`Wrote ${flags.out}, with the pathways ${pathways.map(({ id }) => id).join(', ')}.`);
}

export function addPathways(program: Command, terminal: Terminal): void {
  withPlan(program.command('pathways'))
    .summary('add content steering to an HLS playlist or a DASH MPD')
    .description(
      'Copy a playlist or an MPD with a pathway for each CDN, so that stock players follow the plan.',
    )
    .argument('<file>', 'a multivariant HLS playlist, or a DASH MPD')
    .requiredOption('--object <name>', "the file's path on the CDNs, as in the demand file")
    .requiredOption('--service <url>', 'where viewers reach "multihome serve"', httpUrl)
    .requiredOption('--out <file>', 'where to write the copy')
    .option(
      '--profile <name>',
      'the quality level, for a new object or one with several (default: the most watched)',
    )
    .addHelpText('after', EXAMPLE)
    .action((file: string, flags: Flags) => run(file, flags, terminal));
}

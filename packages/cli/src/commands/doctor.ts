import { MultihomeError } from '@multihome/manifest';
import { InvalidArgumentError, type Command } from 'commander';
import { examine, hasError, type ServerReport } from '../doctor/examine.js';
import type { Role } from '../doctor/rendition.js';
import { readTarget } from '../doctor/target.js';
import type { Terminal } from '../terminal.js';
import { counted } from '../views/format.js';

const EXAMPLES = `
Examples:
  multihome doctor manifest.json --origin https://www.example.com
  multihome doctor 'https://a.example/vod/main.m3u8?token=abc' https://b.example/main.m3u8

It exits with 1 if playback from any of the servers would fail. Warnings alone exit with 0.`;

const ROLES: Record<Role, string> = {
  'shares-segments': 'It can share a segment with another server.',
  'whole-segments': 'It can take only whole segments.',
  'whole-view': 'It can only take over the whole view, which starts the player again at the same place.',
};

function parseOrigin(text: string): string {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text).origin;
  throw new InvalidArgumentError('Expected an origin, such as https://www.example.com.');
}

function parseTimeout(text: string): number {
  const seconds = Number(text.replace(/s$/, ''));
  if (seconds > 0 && seconds <= 600) return seconds;
  throw new InvalidArgumentError('Expected seconds, above 0 and at most 600.');
}

function describe(server: ServerReport): string {
  const { id, cdn, host, files, findings, role } = server;
  const verdict = hasError(server) ? 'FAILS' : findings.length ? counted(findings.length, 'warning') : 'OK';
  return [
    `${id === host ? id : `${id} (${cdn}, ${host})`}: ${verdict}`,
    ...(role ? [`  ${ROLES[role]}`] : []),
    ...(files.length ? [`  Fetched ${files.join(', ')}.`] : []),
    ...findings.flatMap(({ severity, problem, fix }) => [`  ${severity}: ${problem}`, `    To do: ${fix}`]),
  ].join('\n');
}

export function addDoctor(program: Command, terminal: Terminal): void {
  program
    .command('doctor')
    .summary("check each CDN's settings")
    .description('Check that each server gives a video as the player needs it, and say what to change.')
    .argument('<target...>', "a manifest's file or URL, or the video's URL on each CDN")
    .option(
      '--origin <url>',
      'the origin of the page that plays the video',
      parseOrigin,
      'https://www.example.com',
    )
    .option('--timeout <seconds>', 'how long a server may stay silent', parseTimeout, 10)
    .option('--json', 'print one JSON object instead of the summary')
    .addHelpText('after', EXAMPLES)
    .action(async (args: string[], flags: { origin: string; timeout: number; json?: boolean }) => {
      const timeoutMs = flags.timeout * 1000;
      const servers = await readTarget(args, timeoutMs, terminal.warn);
      terminal.status(`Checking ${counted(servers.list.length, 'server')}`);
      const report = await examine(servers, { origin: flags.origin, timeoutMs });
      if (flags.json) terminal.printJson(report);
      else terminal.print(report.servers.map(describe).join('\n\n'));
      if (report.ok) return;
      const failing = report.servers.filter(hasError).map(({ id }) => id);
      const message = report.playable
        ? `Playback from ${failing.join(', ')} would fail, which leaves viewers with the other servers only.`
        : 'Playback would fail: no server gives the video as a browser needs it.';
      throw new MultihomeError('servers-failing', message);
    });
}

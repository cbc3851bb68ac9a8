import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { domainToASCII } from 'node:url';
import { openPlan, type Plan } from '@multihome/manifest';
import { evaluate } from '@multihome/optimizer';
import { drainNames, findDrained, ServedPlan } from '@multihome/server';
import { InvalidArgumentError, type Command } from 'commander';
import { readInputs } from '../files/inputs.js';
import { readJson } from '../files/json.js';
import { readText } from '../files/read.js';
import { writeAtomically } from '../files/write.js';
import { withInputs, withPlan, type InputFlags } from '../flags.js';
import { cannotExport, dnsAnswers, dnsWarnings, withoutObjects } from '../passive/dns-plan.js';
import { gdnsdPlugins, gdnsdZone } from '../passive/gdnsd.js';
import { readNetworks } from '../passive/networks.js';
import { commaList, wholeNumber } from '../service/flags.js';
import { readDrainFile, withPlanText } from '../files/plan-file.js';
import type { Terminal } from '../terminal.js';
import { counted, money, percent, volume } from '../views/format.js';

interface Flags extends InputFlags {
  plan: string;
  name: string;
  nameserver: string[];
  geoip?: string;
  networks?: string;
  drainFile?: string;
  ttl: number;
  out: string;
}

const HELP = `
If the optimizer's input files are there, it also says what DNS costs against the full plan.

Example:
  multihome dns --name video.cdn.example.com --nameserver ns1.example.com,ns2.example.com --geoip GeoLite2-Country.mmdb`;

function hostName(text: string): string {
  const name = domainToASCII(text.replace(/\.$/, ''));
  if (/^(?=.{1,253}$)([a-z\d][a-z\d-]{0,62}\.)+[a-z][a-z\d-]{0,62}$/.test(name)) return name;
  throw new InvalidArgumentError('Expected a full host name, such as video.cdn.example.com.');
}

async function compareCost(
  plan: Plan,
  drained: Set<string>,
  flags: Flags,
  terminal: Terminal,
): Promise<string> {
  const inputs = await readInputs(flags, terminal);
  const full = await evaluate(openPlan(plan), inputs, { timeLimit: 0 });
  const dns = await evaluate(openPlan(withoutObjects(plan, drained)), inputs, { timeLimit: 0 });
  for (const breach of dns.bill.breaches) terminal.warn(`By DNS: ${breach}`);
  if (full.assumption) terminal.warn(full.assumption);
  const extra = dns.cost - full.cost;
  return (
    `By DNS the bill is ${money(dns.cost, full.currency)}, against ${money(full.cost, full.currency)} for the full plan ` +
    `(${percent(Math.abs(extra), full.cost)} ${extra < 0 ? 'less' : 'more'}).\n` +
    `Below the quality target: ${volume(dns.bill.belowTargetGB)}, against ${volume(full.bill.belowTargetGB)}.`
  );
}

async function run(flags: Flags, command: Command, terminal: Terminal): Promise<void> {
  const { warn } = terminal;
  const [label, ...rest] = flags.name.split('.');
  const zone = rest.join('.');
  if (rest.length < 2) cannotExport(`the name must lie within a zone, as video.${flags.name} does`);
  const inside = flags.nameserver.find((name) => `.${name}`.endsWith(`.${zone}`));
  if (inside)
    cannotExport(`${inside} is inside ${zone}; give the name a zone of its own, as in ${label}.cdn.${zone}`);
  if (flags.nameserver.length < 2) warn('A zone should have two name servers or more.');
  if (flags.geoip === undefined && flags.networks === undefined)
    cannotExport('give --geoip, --networks or both');
  if (flags.geoip !== undefined) await (await import('../service/geoip.js')).openGeoip(flags.geoip);

  const [served, plan] = await withPlanText(
    flags.plan,
    (text) => [new ServedPlan(openPlan(text)), JSON.parse(text) as Plan] as const,
  );
  const drains = flags.drainFile === undefined ? '' : await readDrainFile(flags.drainFile);
  const { drained, warning } = findDrained(drainNames(drains), served);
  if (warning) warn(warning);
  const networks =
    flags.networks === undefined ? new Map() : (await readJson(flags.networks, warn, readNetworks)).checked;
  const answers = dnsAnswers(plan, served, drained);
  dnsWarnings(plan, answers).forEach((message) => warn(message));
  const plugins = gdnsdPlugins(answers, { geoip: flags.geoip && resolve(flags.geoip), networks, warn });

  const inputs = ['cdns', 'demand', 'performance'] as const;
  const canBill =
    (existsSync(flags.cdns) && existsSync(flags.demand)) ||
    inputs.some((name) => command.getOptionValueSource(name) === 'cli');
  const cost = canBill
    ? await compareCost(plan, drained, flags, terminal)
    : 'DNS cannot see the object. Give --cdns and --demand to learn what that costs.';

  const zonePath = join(flags.out, 'zones', zone);
  if (existsSync(zonePath) && !(await readText(zonePath, 500)).includes('"multihome dns"')) {
    cannotExport(`${zonePath} was written by something else, and would be replaced`);
  }
  await writeAtomically(join(flags.out, 'multihome-plugins'), plugins);
  await writeAtomically(
    zonePath,
    gdnsdZone(label!, flags.nameserver, flags.ttl, Math.floor(Date.now() / 1000)),
  );
  // From then on it is the operator's file.
  const configPath = join(flags.out, 'config');
  if (!existsSync(configPath)) await writeAtomically(configPath, 'plugins => $include{multihome-plugins}\n');
  terminal.print(
    `Wrote a gdnsd configuration for ${counted(answers.size, 'area')} to ${flags.out}.\n${cost}`,
  );
}

export function addDns(program: Command, terminal: Terminal): void {
  const hostNames = (text: string, earlier: string[] = []): string[] => [
    ...earlier,
    ...commaList(text).map(hostName),
  ];
  const command = withPlan(program.command('dns'))
    .summary('export a plan for the gdnsd geographic DNS server')
    .description("Write a gdnsd configuration that answers one name with each area's usual CDN.")
    .requiredOption('--name <host>', 'the name that viewers look up; its parent is the zone', hostName)
    .requiredOption('--nameserver <hosts>', "the zone's name servers, which run gdnsd", hostNames)
    .option('--geoip <file>', 'a MaxMind-format database, at the path where gdnsd will find it')
    .option('--networks <file>', 'JSON: for each area, a list of address ranges')
    .option('--drain-file <file>', 'CDNs to keep viewers off, one id a line')
    .option('--ttl <seconds>', 'how long resolvers keep an answer', wholeNumber(5, 3600), 60)
    .option('--out <folder>', "gdnsd's configuration folder", 'gdnsd');
  withInputs(command)
    .addHelpText('after', HELP)
    .action((flags: Flags) => run(flags, command, terminal));
}

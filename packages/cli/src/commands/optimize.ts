import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { formatPlan } from '@multihome/manifest';
import { optimize, type OptimizeOptions } from '@multihome/optimizer';
import { Option, type Command } from 'commander';
import { readInputs } from '../files/inputs.js';
import { checkOutputs, writeAtomically } from '../files/write.js';
import { parseTarget, withInputs, withResult, type InputFlags, type ResultFlags } from '../flags.js';
import type { Terminal } from '../terminal.js';
import { optimizationPage } from '../views/pages.js';
import { renderHtml } from '../views/render-html.js';
import { renderText } from '../views/render-text.js';
import { searchProgress } from '../views/search-progress.js';

interface Flags extends InputFlags, ResultFlags, Pick<OptimizeOptions, 'target' | 'clients' | 'strict'> {
  rules?: string;
  out: string;
}

const EXAMPLES = `
Examples:
  multihome optimize --rules rules.json --report report.html
  multihome optimize --demand may.csv.gz --target 98% --clients active --time-limit 60`;

async function run(flags: Flags, terminal: Terminal): Promise<void> {
  const { out, report, target, clients, strict, timeLimit } = flags;
  await checkOutputs([out, report], [flags.cdns, flags.demand, flags.performance, flags.rules]);
  const nearbyRules = join(dirname(flags.cdns), 'rules.json');
  if (flags.rules === undefined && existsSync(nearbyRules)) {
    terminal.warn(`${nearbyRules} is not applied, because --rules was not given.`);
  }
  const inputs = await readInputs(flags, terminal);
  terminal.status('Optimizing');
  const onProgress = searchProgress(terminal, timeLimit);
  const { plan, ...result } = await optimize(inputs, { target, clients, strict, timeLimit, onProgress });
  result.warnings.forEach(terminal.warn);

  const page = optimizationPage(result);
  // The plan goes last, so that a failed run never changes what viewers get.
  if (report !== undefined) await writeAtomically(report, renderHtml(page));
  await writeAtomically(out, formatPlan(plan));
  if (flags.json) terminal.printJson(result);
  else terminal.print(`${renderText(page)}\n\nWrote ${out}${report === undefined ? '' : ` and ${report}`}.`);
}

export function addOptimize(program: Command, terminal: Terminal): void {
  const command = withInputs(program.command('optimize'))
    .summary('find the cheapest plan that meets a quality target')
    .description('Find the cheapest plan that meets a quality target, prove it, and say what it saves.')
    .option('--rules <file>', 'licensing and CDN restrictions')
    .option('--target <share>', 'the share of views that must play without a freeze', parseTarget, 0.9)
    .addOption(
      new Option('--clients <kind>', 'active clients get a primary and a backup')
        .choices(['passive', 'active'])
        .default('passive'),
    )
    .option('--strict', 'fail where no CDN meets the target, instead of using the best')
    .option('--out <file>', 'where to write the plan', 'plan.json');
  withResult(command)
    .addHelpText('after', EXAMPLES)
    .action((flags: Flags) => run(flags, terminal));
}

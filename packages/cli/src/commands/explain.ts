import { explain } from '@multihome/optimizer';
import type { Command } from 'commander';
import { readInputs } from '../files/inputs.js';
import { readPlan } from '../files/plan-file.js';
import { withInputs, withRequest, type InputFlags, type RequestFlags } from '../flags.js';
import type { Terminal } from '../terminal.js';
import { explanationPage } from '../views/explanation-page.js';
import { renderText } from '../views/render-text.js';

type Flags = InputFlags & RequestFlags & { json?: boolean };

async function run(flags: Flags, terminal: Terminal): Promise<void> {
  const { object, area, profile } = flags;
  const router = await readPlan(flags.plan);
  // If the plan refuses the request, that is the whole answer, and the long read can be spared.
  router.rankings({ object, area, profile });
  const explanation = explain(router, await readInputs(flags, terminal), { object, area, profile });
  if (flags.json) terminal.printJson(explanation);
  else terminal.print(renderText(explanationPage(explanation)));
}

export function addExplain(program: Command, terminal: Terminal): void {
  withInputs(withRequest(program.command('explain')))
    .summary('say why an object in an area goes to its CDN')
    .description(
      'Say why a plan sends an object in an area to its CDN, and what each alternative would cost.',
    )
    .option('--json', 'print one JSON object instead of the summary')
    .addHelpText('after', '\nExample:\n  multihome explain --object movies/aurora/main.m3u8 --area BR')
    .action((flags: Flags) => run(flags, terminal));
}

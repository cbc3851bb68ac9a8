import { Command, Option } from 'commander';
import { contractStudy } from './contract-study.js';
import { listStudy } from './list-study.js';
import { PUBLISHERS } from './market.js';
import { wholeNumber } from './whole-number.js';

/** There are twelve contracts to follow, so they get a smaller catalogue. */
const STUDIES = {
  lists: { run: listStudy, sample: 10 },
  contracts: { run: contractStudy, sample: 100 },
};

const flags = new Command('npm run bench:cost --')
  .description('Bills the plan and the baselines for six generated months, each planned on the month before.')
  .addOption(new Option('--only <study>', 'run one study').choices(Object.keys(STUDIES)))
  .option('--sample <n>', 'generate one object in n (default: 10, and 100 under contracts)', wholeNumber(1))
  .option('--seed <n>', 'which demand to generate', wholeNumber(0), 1)
  .parse()
  .opts<{ only?: string; sample?: number; seed: number }>();

for (const [name, { run, sample }] of Object.entries(STUDIES)) {
  if (flags.only !== undefined && flags.only !== name) continue;
  for (const publisher of PUBLISHERS)
    console.log(`${await run(publisher, flags.sample ?? sample, flags.seed)}\n`);
}

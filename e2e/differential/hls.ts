import { runSeeds } from './command.js';
import { combination } from './dressing.js';
import { hlsFormat } from './hls-format.js';

await runSeeds(await hlsFormat(), combination);

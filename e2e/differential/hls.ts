import { runCommand } from './command.js';
import { combination } from './dressing.js';
import { hlsFormat } from './hls-format.js';
import { situations } from './hls-situations/index.js';

await runCommand({ format: hlsFormat, combination, situations });

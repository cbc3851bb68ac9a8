import { runCommand } from './command.js';
import { asDash } from './dash-packager.js';
import { combination } from './dressing.js';
import { shakaDashFormat, shakaHlsFormat, withoutLiveGap } from './shaka-format.js';

const [format] = process.argv.splice(2, 1);
if (format !== 'dash' && format !== 'hls') throw new Error('The first argument must be dash or hls.');

await runCommand(
  format === 'dash'
    ? { format: shakaDashFormat, combination: (seed) => asDash(combination(seed)), situations: [] }
    : { format: shakaHlsFormat, combination: (seed) => withoutLiveGap(combination(seed)), situations: [] },
);

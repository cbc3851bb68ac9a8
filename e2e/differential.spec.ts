import { blunders } from './differential/blunders.js';
import { combination } from './differential/dressing.js';
import { hlsFormat } from './differential/hls-format.js';
import { situations } from './differential/hls-situations/index.js';
import { testEach } from './differential/register.js';
import { randomCase, writtenCase } from './differential/survey.js';

// `npm run test:differential` has 500.
const seeds = Array.from({ length: 36 }, (_, index) => index + 1);

testEach(hlsFormat, [...situations.map(writtenCase), ...seeds.map(combination).map(randomCase), ...blunders]);

import { blunders } from './blunders.js';
import { combination } from './dressing.js';
import { hlsFormat } from './hls-format.js';
import { situations } from './hls-situations/index.js';
import { testEach } from './register.js';
import { randomCase, writtenCase } from './survey.js';

// `npm run test:differential` has 500.
const seeds = Array.from({ length: 36 }, (_, index) => index + 1);

testEach(hlsFormat, [...situations.map(writtenCase), ...seeds.map(combination).map(randomCase), ...blunders]);

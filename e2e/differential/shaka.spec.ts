import { asDash } from './dash-packager.js';
import { combination } from './dressing.js';
import { testEach } from './register.js';
import { shakaDashFormat, shakaHlsFormat, withoutLiveGap } from './shaka-format.js';
import { randomCase } from './survey.js';
import { test } from '@playwright/test';

// `npm run test:differential:shaka` has 500 of each.
const combinations = (count: number) => Array.from({ length: count }, (_, index) => combination(index + 1));

test.describe('DASH', () => testEach(shakaDashFormat, combinations(24).map(asDash).map(randomCase)));
test.describe('HLS', () => testEach(shakaHlsFormat, combinations(12).map(withoutLiveGap).map(randomCase)));

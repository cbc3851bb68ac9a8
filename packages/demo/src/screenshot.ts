// Writes the README's picture: the page as it opens, at a moment when stock hls.js is frozen.
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { chromium } from '@playwright/test';
import { chromiumOptions } from '@multihome/fixtures/chromium.js';
import { ffmpeg } from '@multihome/fixtures/ffmpeg.js';
import { startDemo } from './server.js';

const PICTURE = fileURLToPath(new URL('../../../docs/images/showcase.png', import.meta.url));
/** Late enough for the strip and the charts to have something to tell. */
const AFTER_SECONDS = 32;

const url = await startDemo(0);
const browser = await chromium.launch(chromiumOptions());
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 } });
  await page.goto(url);
  await page.waitForFunction(
    `document.querySelector('#multihome video')?.currentTime > ${AFTER_SECONDS} &&
     document.querySelector('#stock').dataset.state === 'Frozen'`,
    undefined,
    { timeout: 150_000, polling: 100 },
  );
  // A palette of 256 colours makes the file a third of the size.
  const palette =
    'split[a][b];[a]palettegen=reserve_transparent=0[colours];[b][colours]paletteuse=dither=none';
  const picture = await page.screenshot({ fullPage: true });
  await ffmpeg(dirname(PICTURE), `-y -f png_pipe -i - -filter_complex ${palette} showcase.png`, [picture]);
  console.log(`Wrote ${PICTURE}`);
} finally {
  await browser.close();
}
// The demo's server would go on for ever.
process.exit();

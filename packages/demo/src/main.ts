import { Command, InvalidArgumentError } from 'commander';
import { testMedia } from '../../../scripts/test-media.js';
import { buildPage } from './build-page.js';
import { startDemo } from './server.js';

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('Use 0 to 65535.');
  return Number(text);
}

const command = new Command('npm start --')
  .description('Serves a stream from three mock CDNs, and a page that plays it and lets you break them.')
  .option('--port <number>', "the page's port (default: 4173, or any free one)", parsePort)
  .parse();

try {
  const [root, page] = await Promise.all([
    testMedia('demo', () => console.log('Encoding the demo stream. This happens only once.')),
    buildPage(),
  ]);
  const url = await startDemo(root, page, command.opts<{ port?: number }>().port);
  console.log(`\nMultihome demo: ${url}\nPress Ctrl+C to stop.`);
} catch (error) {
  command.error(`The demo could not start: ${error instanceof Error ? error.message : String(error)}`);
}

import { Command, InvalidArgumentError } from 'commander';
import { startDemo } from './server.js';

function parsePort(text: string): number {
  if (!/^\d+$/.test(text) || Number(text) > 65_535) throw new InvalidArgumentError('Use 0 to 65535.');
  return Number(text);
}

const command = new Command('npm start --')
  .description(
    'Serves the showcase: Multihome beside hls.js on mock CDNs that you can break, and the optimizer.',
  )
  .option('--port <number>', "the page's port (default: 4173, or any free one)", parsePort)
  .parse();

try {
  const url = await startDemo(command.opts<{ port?: number }>().port);
  console.log(`\nMultihome demo: ${url}\nPress Ctrl+C to stop.`);
} catch (error) {
  command.error(`The demo could not start: ${error instanceof Error ? error.message : String(error)}`);
}

import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';

export type Library = 'multihome' | 'multihome-shaka' | keyof typeof PEER_SCRIPTS;

const PEER_SCRIPTS = {
  'hls.js': 'hls.js/dist/hls.min.js',
  shaka: 'shaka-player/dist/shaka-player.dash-es2021.js',
  'dash.js': 'dashjs/dist/modern/umd/dash.mediaplayer.min.js',
};

const installed = (path: string): Buffer =>
  readFileSync(new URL(`../../node_modules/${path}`, import.meta.url));

/** What a page loads to have this library. `file` stands in for one of our own scripts in dist/. */
export function readScript(library: Library, file?: string): Buffer {
  if (library !== 'multihome' && library !== 'multihome-shaka') return installed(PEER_SCRIPTS[library]);
  const own = readFileSync(file ?? new URL(`../../dist/${library}.min.js`, import.meta.url));
  return library === 'multihome' ? own : Buffer.concat([readScript('shaka'), Buffer.from('\n;'), own]);
}

/** How much larger than hls.js a script is, both gzipped. */
export const extraGzipBytes = (script: Buffer): number =>
  gzipSync(script).length - gzipSync(readScript('hls.js')).length;

export function peerVersions(): string {
  const version = (name: string): string =>
    (JSON.parse(installed(`${name}/package.json`).toString()) as { version: string }).version;
  return `hls.js ${version('hls.js')}, Shaka Player ${version('shaka-player')}, dash.js ${version('dashjs')}`;
}

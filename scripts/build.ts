import { execFileSync } from 'node:child_process';
import { readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import { build } from 'vite';

const require = createRequire(import.meta.url);

/**
 * hls.min.js goes in untouched, because it starts its worker from its own source text and a second
 * minifier could break that. The wrapper keeps it from replacing a page's own `Hls`.
 */
async function buildScript(): Promise<void> {
  const outfile = 'dist/multihome.min.js';
  await build({
    configFile: false,
    logLevel: 'warn',
    build: {
      target: 'es2020',
      emptyOutDir: false,
      lib: {
        entry: 'packages/player/src/index.ts',
        formats: ['iife'],
        name: 'Multihome',
        fileName: () => 'multihome.min.js',
      },
      rolldownOptions: { external: 'hls.js', output: { globals: { 'hls.js': 'module.exports' } } },
    },
  });
  const hls = readFileSync(require.resolve('hls.js/dist/hls.min.js'), 'utf8').replace(
    /\/\/# sourceMappingURL=.*/,
    '',
  );
  const notice =
    '/*! Multihome (MIT). Includes hls.js (c) Dailymotion, Brightcove, and RxJS (c) Google, Netflix, Microsoft' +
    ' and contributors, both Apache-2.0; tslib (c) Microsoft, 0BSD. See THIRD-PARTY-NOTICES.md. */';
  const own = readFileSync(outfile, 'utf8');
  writeFileSync(
    outfile,
    `${notice}\n(function(exports,module){${hls}\n${own}\nglobalThis.Multihome=Multihome})({},{});\n`,
  );
}

/** Workspace names do not exist in the installed package, so declarations refer to each other by path. */
function buildTypes(): void {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  execFileSync(process.execPath, [tsc, '-p', 'tsconfig.build.json'], { stdio: 'inherit' });
  for (const name of readdirSync('dist/types', { recursive: true, encoding: 'utf8' })) {
    if (!name.endsWith('.d.ts')) continue;
    const file = join('dist/types', name);
    const pathTo = (_: string, workspace: string): string =>
      relative(dirname(file), `dist/types/${workspace}/src/index.js`).replaceAll('\\', '/');
    writeFileSync(file, readFileSync(file, 'utf8').replace(/(?<=['"])@multihome\/(\w+)(?=['"])/g, pathTo));
  }
}

await build({ logLevel: 'warn' });
await buildScript();
buildTypes();

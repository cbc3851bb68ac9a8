import { execFileSync } from 'node:child_process';
import { chmodSync, readFileSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, relative } from 'node:path';
import { minify } from 'terser';
import { build, defaultClientConditions, type Plugin } from 'vite';

const require = createRequire(import.meta.url);

/** Minifies an entry into a classic script that defines `name`, and returns its text. */
async function bundle(entry: string, name: string, outfile: string, plugins: Plugin[] = []): Promise<string> {
  await build({
    configFile: false,
    logLevel: 'warn',
    plugins,

    // The ES2015 build of RxJS is a kilobyte smaller than its default.
    resolve: { conditions: ['es2015', ...defaultClientConditions] },
    build: {
      target: 'es2022',
      emptyOutDir: false,
      lib: { entry, formats: ['iife'], name, fileName: () => basename(outfile) },
      rolldownOptions: {
        output: {
          generatedCode: { symbols: false },
          minify: { compress: true, mangle: true },
        },
      },
    },
  });
  return readFileSync(outfile, 'utf8');
}

/** A second minifier finds another 400 gzipped bytes, mostly by inlining. */
async function minifyAgain(script: string): Promise<string> {
  const { code = '' } = await minify(script, { ecma: 2020, compress: { passes: 2 } });
  return code;
}

/** A script for a page that has its own player. It adds to `Multihome`, so that a page can load two. */
async function buildAddOn(player: string): Promise<void> {
  const outfile = `dist/multihome-${player}.min.js`;
  const own = await minifyAgain(await bundle(`packages/player/src/${player}/index.ts`, 'addOn', outfile));
  const notice =
    '/*! Multihome (MIT). Includes RxJS (c) Google, Netflix, Microsoft and contributors;' +
    ' idb-keyval (c) Jake Archibald: both Apache-2.0. See THIRD-PARTY-NOTICES.md. */';
  writeFileSync(
    outfile,
    `${notice}\n(function(){${own}\nglobalThis.Multihome={...addOn,...globalThis.Multihome}})();\n`,
  );
}

/** hls.min.js comes first in the script. As an external module it would bring code to unwrap it. */
const hlsInScope: Plugin = {
  name: 'hls-in-scope',
  enforce: 'pre',
  resolveId: (id) => (id === 'hls.js' ? '\0hls' : null),
  load: (id) => (id === '\0hls' ? 'export default multihomeHls' : null),
};

const MP4_IMPORT = "import('../mp4/index.js')";

/** A classic script has no chunks, so its import of the MP4 code is given a stand-in that fetches that. */
const mp4OnDemand: Plugin = {
  name: 'mp4-on-demand',
  enforce: 'pre',
  transform: (code) =>
    code.includes(MP4_IMPORT)
      ? `import { playMp4 } from '../mp4/script-chunk.js';${code.replace(MP4_IMPORT, 'Promise.resolve({ playMp4 })')}`
      : null,
};

async function buildMp4Script(): Promise<void> {
  const outfile = 'dist/multihome-mp4.min.js';
  const own = await bundle('packages/player/src/mp4/index.ts', 'chunk', outfile);
  const notice =
    '/*! Multihome (MIT). Includes MP4Box.js (c) Telecom ParisTech/TSI/MM/GPAC Cyril Concolato,' +
    ' BSD-3-Clause. See THIRD-PARTY-NOTICES.md. */';
  writeFileSync(
    outfile,
    `${notice}\n(function(){${own}\nglobalThis[Symbol.for("multihome.mp4")]=chunk})();\n`,
  );
}

/**
 * hls.min.js goes in untouched, because it starts its worker from its own source text and a second
 * minifier could break that. The wrapper keeps it from replacing a page's own `Hls`.
 */
async function buildScript(): Promise<void> {
  const outfile = 'dist/multihome.min.js';
  const bundled = await bundle('packages/player/src/script.ts', 'Multihome', outfile, [
    hlsInScope,
    mp4OnDemand,
  ]);
  const own = await minifyAgain(bundled);
  const hls = readFileSync(require.resolve('hls.js/dist/hls.min.js'), 'utf8').replace(
    /\/\/# sourceMappingURL=.*/,
    '',
  );
  const notice =
    '/*! Multihome (MIT). Includes hls.js (c) Dailymotion, Brightcove; RxJS (c) Google, Netflix, Microsoft' +
    ' and contributors; idb-keyval (c) Jake Archibald: all Apache-2.0. See THIRD-PARTY-NOTICES.md. */';
  writeFileSync(
    outfile,
    `${notice}\n(function(exports,module,multihomeScript){${hls}\nvar multihomeHls=module.exports;${own}\n` +
      'globalThis.Multihome=Multihome})({},{},globalThis.document?.currentScript);\n',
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
// npm sets this only when it links the command, so a rebuild would leave `npx multihome` refused.
chmodSync('dist/cli.js', 0o755);
await buildScript();
await buildMp4Script();
await buildAddOn('hls');
await buildAddOn('shaka');
buildTypes();

import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { readScripts } from '../bench/stress/play.js';
import { SIZE_LIMIT_BYTES, extraGzipBytes } from '../bench/stress/targets.js';
import { expect, expectToPlayPast, test, testMedia } from './fixtures.js';

const CHECKOUT = fileURLToPath(new URL('..', import.meta.url));
/** `npm run test:git-install` sets this. It installs the last commit, which npm has to build first. */
const IS_FROM_GIT = process.env.INSTALL_FROM === 'git';

const readJson = (...path: string[]) => JSON.parse(readFileSync(join(...path), 'utf8'));
const packageJson = readJson(CHECKOUT, 'package.json');
const entryPoints = Object.keys(packageJson.exports)
  .filter((path) => packageJson.exports[path].types)
  .map((path) => `multihome${path.slice(1)}`);

let scratch: string;
let app: string;
const installed = (path: string) => join(app, 'node_modules/multihome', path);

function run(cwd: string, command: string, ...args: string[]) {
  return new Promise<string>((resolve, reject) => {
    execFile(command, args, { cwd }, (error, output) =>
      error ? reject(new Error(error.message + output)) : resolve(output),
    );
  });
}
const tool = (path: string, ...args: string[]) =>
  run(app, process.execPath, join(CHECKOUT, 'node_modules', path), ...args);

/** Packs a copy: in the checkout, `npm pack` would rebuild dist/ under the tests that are using it. */
async function pack() {
  const copy = join(scratch, 'copy');
  for (const name of [...packageJson.files, 'README.md', 'LICENSE']) {
    if (existsSync(join(CHECKOUT, name))) cpSync(join(CHECKOUT, name), join(copy, name), { recursive: true });
  }
  const scripts = { ...packageJson.scripts, prepare: undefined };
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...packageJson, scripts }));
  return join(copy, JSON.parse(await run(copy, 'npm', 'pack', '--json'))[0].filename);
}

// One worker, so that the package is installed once.
test.describe.configure({ mode: 'default' });

test.beforeAll(async () => {
  test.setTimeout(300_000);
  scratch = mkdtempSync(join(tmpdir(), 'multihome-package-'));
  app = join(scratch, 'app');
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "private": true, "type": "module" }');
  const source = IS_FROM_GIT ? `git+${pathToFileURL(CHECKOUT).href}` : await pack();
  await run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source);
});
test.afterAll(() => rmSync(scratch, { recursive: true, force: true }));

async function sourcesWithDeadPrimary(cdn) {
  const root = await testMedia('ts');
  const servers = [await cdn({ root, fault: 503 }), await cdn({ root })];
  return JSON.stringify(servers.map(({ url }) => `${url}main.m3u8`));
}

test('the script tag plays', async ({ page, cdn }) => {
  const html = `<!doctype html><video muted autoplay></video><script src="dist/multihome.min.js"></script>
    <script>Multihome.createPlayer(document.querySelector('video'), { sources: ${await sourcesWithDeadPrimary(cdn)} })</script>`;
  const site = await cdn({ root: installed('.'), files: { 'index.html': html } });
  await page.goto(`${site.url}index.html`);
  await expectToPlayPast(page, 0.5);
  expect(await page.evaluate('typeof Hls'), "the page's own global").toBe('undefined');
});

const imports = {
  multihome: `import { createPlayer } from 'multihome';
    createPlayer(video, { sources });`,
  'multihome/hls': `import Hls from 'hls.js';
    import { createHls } from 'multihome/hls';
    createHls(Hls, { sources }).hls.attachMedia(video);`,
};
for (const [name, code] of Object.entries(imports)) {
  test(`an import of ${name} plays, bundled by Vite`, async ({ page, cdn }) => {
    writeFileSync(
      join(app, 'index.html'),
      `<!doctype html><video muted autoplay></video><script type="module">
       const video = document.querySelector('video'), sources = ${await sourcesWithDeadPrimary(cdn)};
       ${code}</script>`,
    );
    await tool('vite/bin/vite.js', 'build');
    const site = await cdn({ root: join(app, 'dist') });
    await page.goto(`${site.url}index.html`);
    await expectToPlayPast(page, 0.5);
  });
}

test('every entry point imports in Node, adds no global and leaves nothing running', async () => {
  const program = `for (const name of ${JSON.stringify(entryPoints)}) {
    const before = new Set(Object.getOwnPropertyNames(globalThis));
    const hasExports = Object.keys(await import(name)).length > 0;
    console.log(name, String(hasExports), ...Object.getOwnPropertyNames(globalThis).filter((key) => !before.has(key)));
  }`;
  const output = await run(app, process.execPath, '--input-type=module', '-e', program);
  expect(output.trim().split('\n')).toEqual(entryPoints.map((name) => `${name} true`));
});

test('the types accept a correct program and refuse a wrong one', async () => {
  writeFileSync(
    join(app, 'consumer.ts'),
    `${entryPoints.map((name, index) => `export * as entry${index} from '${name}';`).join('\n')}
    import { createPlayer } from 'multihome';
    import { startCdn } from 'multihome/testing';
    const cdn = await startCdn({ files: {}, fault: 'hang' });
    const player = createPlayer(document.createElement('video'), { sources: [cdn.url], prefer: 'cost' });
    player.on('error', (error) => error.fatal && error.code.toUpperCase());
    player.stats$.subscribe(({ servers }) => servers.map(({ bytes }) => bytes.toFixed()));
    // @ts-expect-error
    createPlayer(document.createElement('video'), { sources: [cdn.url], prefer: 'speed' });
    // @ts-expect-error
    player.on('error', (error) => error.nothing);
    // @ts-expect-error
    cdn.set({ fault: 'melt' });`,
  );
  for (const resolution of ['--module nodenext', '--module esnext --moduleResolution bundler']) {
    const flags = `--noEmit --strict --target es2022 ${resolution} consumer.ts`.split(' ');
    expect(await tool('typescript/bin/tsc', ...flags)).toBe('');
  }
});

test('the script is at most 25 KB larger than hls.min.js, both gzipped', () => {
  expect(extraGzipBytes(readScripts(installed('dist/multihome.min.js')))).toBeLessThanOrEqual(
    SIZE_LIMIT_BYTES,
  );
});

test('the notices name every package that hls.js bundles', () => {
  const notices = readFileSync(installed('THIRD-PARTY-NOTICES.md'), 'utf8');
  const { sources } = readJson(CHECKOUT, 'node_modules/hls.js/dist/hls.min.js.map');
  const bundled = sources.flatMap(
    (path: string) => /node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1] ?? [],
  );
  expect(bundled).not.toEqual([]);
  for (const name of new Set<string>([...bundled, 'hls.js', 'rxjs', 'tslib']))
    expect(notices).toContain(name);
  expect(existsSync(installed('LICENSE'))).toBe(true);
});

import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { TestProject } from 'vitest/node';
import { chromiumOptions } from '@multihome/fixtures/chromium.js';
import { CHECKOUT, packageJson } from './package-json.js';
import { run } from './run.js';

declare module 'vitest' {
  interface ProvidedContext {
    /** A temporary folder outside the checkout. Its `app` has the package installed, and nothing else. */
    scratch: string;
    tarball: string;
  }
}

/** Packs a copy: in the checkout, `npm pack` would build again. */
async function pack(copy: string): Promise<string> {
  for (const name of [...packageJson.files, 'README.md', 'LICENSE']) {
    const filter = (path: string): boolean => !path.slice(CHECKOUT.length).includes('node_modules');
    cpSync(join(CHECKOUT, name), join(copy, name), { recursive: true, filter });
  }
  const scripts = { ...packageJson.scripts, prepare: undefined };
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...packageJson, scripts }));
  await run(copy, 'npm', 'pack');
  return join(copy, `multihome-${packageJson.version}.tgz`);
}

export default async function install(project: TestProject): Promise<() => void> {
  // Found once, before two workers could both try to install it.
  process.env.CHROMIUM_PATH = chromiumOptions().executablePath;

  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'multihome-package-')));
  const tarball = await pack(join(scratch, 'copy'));
  const app = join(scratch, 'app');
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "private": true, "type": "module" }');
  // npm keeps the locked versions and drops the rest, so a dependency's next release cannot change a result.
  cpSync(join(CHECKOUT, 'package-lock.json'), join(app, 'package-lock.json'));
  // `npm run test:git-install` sets this. It installs the last commit, which npm has to build first.
  const source = process.env.INSTALL_FROM === 'git' ? `git+${pathToFileURL(CHECKOUT).href}` : tarball;
  await run(app, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', source);

  project.provide('scratch', scratch);
  project.provide('tarball', tarball);
  return () => rmSync(scratch, { recursive: true, force: true });
}

import { cpSync, mkdirSync, mkdtempSync, symlinkSync, unlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { inject } from 'vitest';
import { CHECKOUT, readPackageJson } from './package-json.js';
import { run } from './run.js';

/** The project that has the packed package installed. */
export const APP = join(inject('scratch'), 'app');

export const installed = (...path: string[]): string => join(APP, 'node_modules/multihome', ...path);

/** Runs the installed command through the link that npm made. */
export const multihome = (cwd: string, ...args: string[]): Promise<string> =>
  run(cwd, join(APP, 'node_modules/.bin/multihome'), ...args);

function link(target: string, path: string): void {
  mkdirSync(dirname(path), { recursive: true });
  symlinkSync(target, path);
}

/** A new folder in which only the packed package and the checkout's copies of `dependencies` can be imported. */
export function newProject(dependencies: string[] = [], files: Record<string, string> = {}): string {
  const folder = mkdtempSync(join(inject('scratch'), 'project-'));
  link(installed(), join(folder, 'node_modules/multihome'));
  for (const name of dependencies) {
    // The package's own copy, as npm would share one between it and the project.
    const home = readPackageJson(installed()).dependencies?.[name] ? APP : CHECKOUT;
    const source = join(home, 'node_modules', name);
    link(source, join(folder, 'node_modules', name));
    for (const [command, path] of Object.entries(readPackageJson(source).bin ?? {})) {
      link(resolve(source, path), join(folder, 'node_modules/.bin', command));
    }
  }
  for (const [name, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

/** A new folder with a copy of the packed package that can import these optional peers, and its command's path. */
export function projectWithPeers(peers: string[]): { folder: string; cli: string } {
  const folder = newProject([...Object.keys(readPackageJson(installed()).dependencies ?? {}), ...peers]);
  // Node resolves a linked package's imports from where it really lies.
  const home = join(folder, 'node_modules/multihome');
  unlinkSync(home);
  cpSync(installed(), home, { recursive: true });
  return { folder, cli: join(home, 'dist/cli.js') };
}

/** A copy of an example as it was packed, with the dependencies that it declares. */
export function copyExample(name: string): string {
  const { dependencies, devDependencies } = readPackageJson(installed('examples', name));
  const folder = newProject(Object.keys({ ...dependencies, ...devDependencies }));
  cpSync(installed('examples', name), folder, { recursive: true });
  return folder;
}

import type { Stats } from 'node:fs';
import { readdir, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { compileGlob, MultihomeError } from '@multihome/manifest';
import { fileError } from '../../files/file-error.js';

export interface LogFile {
  path: string;
  /** 0 for a pipe. */
  bytes: number;
  isPipe: boolean;
  /** It was named, and not just found in a folder. */
  isNamed: boolean;
  /** The same for every name of one file. */
  identity: string;
}

const statOf = (path: string): Promise<Stats> =>
  stat(path).catch((error: unknown) => {
    throw fileError('read', path, error);
  });

const identityOf = (path: string, { dev, ino }: Stats): string => (ino ? `${dev}:${ino}` : path);

function logFile(path: string, stats: Stats, isNamed: boolean): LogFile {
  return { path, bytes: stats.size, isPipe: !stats.isFile(), isNamed, identity: identityOf(path, stats) };
}

/** Follows links, but not in circles. Hidden files are a file manager's or a download's, and are left out. */
async function* filesUnder(folder: string, depth: number, above: string[] = []): AsyncGenerator<LogFile> {
  const names = await readdir(folder).catch((error: unknown) => {
    throw fileError('read', folder, error);
  });
  for (const name of names.filter((each) => !each.startsWith('.')).sort()) {
    const path = join(folder, name);
    const stats = await statOf(path);
    const identity = identityOf(path, stats);
    if (stats.isFile()) yield logFile(path, stats, false);
    else if (stats.isDirectory() && depth > 1 && !above.includes(identity)) {
      yield* filesUnder(path, depth - 1, [...above, identity]);
    }
  }
}

/** Whether a path is one that the pattern matches, or lies in a folder that it matches. */
export function pathMatcher(pattern: string): (path: string) => boolean {
  const stepsOf = (path: string): string[] => join(path).split(sep).filter(Boolean);
  let globs: ReturnType<typeof compileGlob>;
  try {
    globs = compileGlob(stepsOf(pattern).join('/'));
  } catch (cause) {
    throw new MultihomeError('options-invalid', `${pattern} is not a valid glob.`, { cause });
  }
  return (path) =>
    stepsOf(path).some((_, at, steps) => globs.some((glob) => glob.test(steps.slice(0, at + 1).join('/'))));
}

async function expand(name: string): Promise<LogFile[]> {
  const wild = name.search(/[*?[{]/);
  const isGlob = wild >= 0 && !(await stat(name).catch(() => undefined));
  const folder = isGlob ? name.slice(0, wild).replace(/[^/\\]*$/, '') || '.' : name;
  const stats = await statOf(folder);
  if (!stats.isDirectory()) return [logFile(name, stats, true)];

  const matches = isGlob ? pathMatcher(name) : (): boolean => true;
  const steps = isGlob && !name.includes('**') ? name.slice(wild).split(/[/\\]/).length : Infinity;
  const found: LogFile[] = [];
  // A pattern that ends in an extension is for files, so the folders at its last level need no visit.
  for await (const file of filesUnder(folder, /\.\w+$/.test(name) ? steps : Infinity)) {
    if (matches(file.path)) found.push(file);
  }
  if (found.length > 0) return found;
  throw new MultihomeError('file-unreadable', isGlob ? `No file matches ${name}.` : `${name} has no files.`);
}

/** The files that names, folders and globs stand for, each once. */
export async function findLogs(names: string[], warn: (message: string) => void): Promise<LogFile[]> {
  const files = new Map<string, LogFile>();
  for (const name of names) {
    const again: LogFile[] = [];
    for (const file of await expand(name === '-' ? '/dev/stdin' : name)) {
      if (files.has(file.identity)) again.push(file);
      else files.set(file.identity, file);
    }
    const others = again.length > 1 ? `, as are ${again.length - 1} more` : '';
    if (again[0]) warn(`${again[0].path} is given twice${others}. It is read once.`);
  }
  return [...files.values()];
}

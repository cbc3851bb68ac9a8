import { randomBytes } from 'node:crypto';
import { readdir, realpath, rename, rm } from 'node:fs/promises';
import { join, parse } from 'node:path';

/** What goes before a rotated log's extension: the time, and a tag so that two instances never pick one name. */
const STAMP = /^\.\d{8}T\d{9}Z-[0-9a-f]{4}$/;

/** The files that a log has been rotated to, oldest first. They may have been compressed since. */
export async function rotatedLogs(path: string): Promise<string[]> {
  const { dir, name, ext } = parse(await realpath(path).catch(() => path));
  const isRotated = (file: string): boolean => {
    const plain = file.replace(/\.gz$/, '');
    return (
      plain.startsWith(name) &&
      plain.endsWith(ext) &&
      STAMP.test(plain.slice(name.length, plain.length - ext.length))
    );
  };
  const files = await readdir(dir || '.').catch(() => []);
  return files
    .filter(isRotated)
    .sort()
    .map((file) => join(dir, file));
}

/** Renames a log, and deletes all but the newest `keep` of those that were rotated. A link is followed. */
export async function rotate(path: string, keep = Infinity): Promise<void> {
  const target = await realpath(path);
  const { dir, name, ext } = parse(target);
  const stamp = `${new Date().toISOString().replace(/[-:.]/g, '')}-${randomBytes(2).toString('hex')}`;
  await rename(target, join(dir, `${name}.${stamp}${ext}`));
  const rotated = await rotatedLogs(target);
  for (const old of rotated.slice(0, Math.max(0, rotated.length - keep))) await rm(old, { force: true });
}

import { randomUUID } from 'node:crypto';
import { mkdir, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { MultihomeError } from '@multihome/manifest';
import { fileError } from './file-error.js';

const trueName = (path: string): Promise<string> => realpath(path).catch(() => resolve(path));

/** Refuses, before any long work, an output that would replace an input or another output. */
export async function checkOutputs(
  outputs: (string | undefined)[],
  inputs: (string | undefined)[],
): Promise<void> {
  const taken = await Promise.all(inputs.filter((path) => path !== undefined).map(trueName));
  for (const path of outputs.filter((each) => each !== undefined)) {
    if (path === '') throw new MultihomeError('file-unwritable', 'Cannot write a file whose name is empty.');
    const name = await trueName(path);
    if (taken.includes(name)) {
      throw new MultihomeError(
        'file-unwritable',
        `Cannot write ${path}: this command uses it for something else.`,
      );
    }
    if (path.endsWith('/') || (await stat(name).catch(() => undefined))?.isDirectory())
      throw fileError('write', path, { code: 'EISDIR' });
    taken.push(name);
  }
}

/**
 * A reader sees the old file or the new one, whole, even after a crash. A link is followed, and an existing
 * file's permissions are kept.
 */
export async function writeAtomically(path: string, text: string | Uint8Array): Promise<void> {
  const target = await trueName(path);
  const draft = join(dirname(target), `.${basename(target).slice(0, 100)}.${randomUUID()}.tmp`);
  try {
    const existing = await stat(target).catch(() => undefined);
    // A device or a pipe is written to, never replaced.
    if (existing && !existing.isFile()) return await writeFile(target, text);
    await mkdir(dirname(target), { recursive: true });
    const file = await open(draft, 'wx');
    try {
      if (existing) await file.chmod(existing.mode);
      await file.writeFile(text);
      await file.sync();
    } finally {
      await file.close();
    }
    await rename(draft, target);
  } catch (error) {
    await rm(draft, { force: true }).catch(() => {});
    throw fileError('write', path, error);
  }
}

import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { fileURLToPath } from 'node:url';

const CACHE = fileURLToPath(new URL('../.cache/media/', import.meta.url));

/** Runs ffmpeg in `directory` until it ends. `args` is split at white space. */
export async function ffmpeg(
  directory: string,
  args: string,
  input: Iterable<Buffer> | AsyncIterable<Buffer> = [],
): Promise<void> {
  const { path } = createRequire(import.meta.url)('@ffmpeg-installer/ffmpeg') as { path: string };
  await mkdir(directory, { recursive: true });
  const child = spawn(path, ['-v', 'error', ...args.trim().split(/\s+/)], { cwd: directory });
  let messages = '';
  child.stderr.on('data', (chunk: Buffer) => (messages += chunk.toString()));
  // A broken pipe is only the symptom: the exit code and the messages tell the cause.
  const [[code]] = await Promise.all([once(child, 'close'), pipeline(input, child.stdin).catch(() => {})]);
  if (code !== 0) throw new Error(`ffmpeg could not make the test stream: ${messages}`);
}

/** The directory that `write` fills on first use, and again whenever one of the `recipes` in scripts/ changes. */
export async function cachedMedia(
  name: string,
  recipes: string[],
  write: (directory: string) => Promise<void>,
): Promise<string> {
  const hash = createHash('sha256');
  for (const recipe of recipes) hash.update(readFileSync(new URL(recipe, import.meta.url)));
  const directory = join(CACHE, `${name}-${hash.digest('hex').slice(0, 8)}`);
  if (existsSync(directory)) return directory;

  await mkdir(CACHE, { recursive: true });
  // Renamed when whole, so that neither an interrupted run nor a parallel one leaves half a stream.
  const draft = await mkdtemp(join(CACHE, 'draft-'));
  try {
    await write(draft);
    await rename(draft, directory);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    if (!existsSync(directory)) throw error;
  }
  return directory;
}

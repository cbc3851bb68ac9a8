import { createReadStream } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { extname, isAbsolute, join, relative, sep } from 'node:path';

export type Files = Record<string, Uint8Array | string>;

export interface Content {
  sizeBytes: number;
  /** Known only for a file on disk. */
  writtenAtMs?: number;
  /** Reads a half-open range. */
  read(start: number, end: number): Promise<Uint8Array>;
}

const TYPES: Record<string, string> = {
  '.aac': 'audio/aac',
  '.css': 'text/css',
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript',
  '.json': 'application/json',
  '.m3u8': 'application/vnd.apple.mpegurl',
  '.m4s': 'video/iso.segment',
  '.mp4': 'video/mp4',
  '.mpd': 'application/dash+xml',
  '.ts': 'video/mp2t',
  '.vtt': 'text/vtt',
};

export function contentType(path: string): string {
  return TYPES[extname(path).toLowerCase()] ?? 'application/octet-stream';
}

export function inMemory(data: Uint8Array | string): Content {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  return { sizeBytes: bytes.length, read: (start, end) => Promise.resolve(bytes.subarray(start, end)) };
}

/** `root` is a real path. Neither `..` nor a symbolic link leads out of it. */
async function onDisk(root: string, path: string): Promise<Content | undefined> {
  const file = await realpath(join(root, path)).catch(() => undefined);
  if (file === undefined) return undefined;
  const inside = relative(root, file);
  if (inside.split(sep)[0] === '..' || isAbsolute(inside)) return undefined;
  const stats = await stat(file);
  if (!stats.isFile()) return undefined;
  return {
    sizeBytes: stats.size,
    writtenAtMs: stats.mtimeMs,
    async read(start, end) {
      if (end <= start) return new Uint8Array();
      const stream = createReadStream(file, { start, end: end - 1, highWaterMark: 2 ** 20 });
      return Buffer.concat(await stream.toArray());
    },
  };
}

/** `path` is decoded and starts with a slash. */
export async function findContent(path: string, files: Files, root?: string): Promise<Content | undefined> {
  const key = [path.slice(1), path].find((name) => Object.hasOwn(files, name));
  if (key !== undefined) return inMemory(files[key] ?? '');
  return root === undefined ? undefined : onDisk(root, path);
}

/** Fetches a whole file from an origin, or else gives the status to answer with. `url` is a path and query. */
export async function pull(origin: string, url: string, signal: AbortSignal): Promise<Content | number> {
  if (!url.startsWith('/')) return 400;
  try {
    const response = await fetch(origin.replace(/\/$/, '') + url, { signal, redirect: 'error' });
    const body = new Uint8Array(await response.arrayBuffer());
    return response.ok ? inMemory(body) : response.status;
  } catch {
    return 502;
  }
}

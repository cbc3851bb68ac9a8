import { existsSync } from 'node:fs';
import { MultihomeError } from '@multihome/manifest';
import { readText } from '../files/read.js';

const MAX_MB = { plan: 500, drain: 1 };

/** Hands a plan's text to `use`, and adds the file's name to a complaint about it. */
export async function withPlanText<T>(path: string, use: (text: string) => T): Promise<T> {
  const text = await readText(path, MAX_MB.plan);
  try {
    return use(text);
  } catch (error) {
    if (!(error instanceof MultihomeError && error.code === 'plan-invalid')) throw error;
    throw new MultihomeError(error.code, `${path}: ${error.message}`, { cause: error });
  }
}

/** No file means that nothing is drained. */
export const readDrainFile = async (path: string | undefined): Promise<string> =>
  path !== undefined && existsSync(path) ? readText(path, MAX_MB.drain) : '';

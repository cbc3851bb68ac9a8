import { MultihomeError, openPlan, type Router } from '@multihome/manifest';
import { readText } from './read.js';

const MAX_MB = { plan: 500, drain: 1 };

/** Hands a plan's text to `use`, and adds the file's name to a complaint about it. */
export async function withPlanText<T>(path: string, use: (text: string) => T | Promise<T>): Promise<T> {
  const text = await readText(path, MAX_MB.plan);
  try {
    return await use(text);
  } catch (error) {
    if (!(error instanceof MultihomeError && error.code === 'plan-invalid')) throw error;
    throw new MultihomeError(error.code, `${path}: ${error.message}`, { cause: error });
  }
}

export const readPlan = (path: string): Promise<Router> => withPlanText(path, openPlan);

export const readDrainFile = (path: string): Promise<string> => readText(path, MAX_MB.drain);

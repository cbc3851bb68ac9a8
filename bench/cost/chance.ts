import { createHash } from 'node:crypto';
import { between, seeded, type Random } from '../../packages/simulator/src/random.js';

/** A stream of its own for each name. The name is hashed, because neighbouring seeds give related streams. */
export const streamOf = (...name: (string | number)[]): Random =>
  seeded(createHash('sha256').update(name.join('/')).digest().readUInt32LE());

export const normal = (random: Random): number =>
  Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());

/** Has a median of 1. `sigma` is the standard deviation of its logarithm. */
export const logNormal = (random: Random, sigma: number): number => Math.exp(sigma * normal(random));

export const logBetween = (random: Random, least: number, most: number): number =>
  Math.exp(between(random, Math.log(least), Math.log(most)));

export const oneOf = <T>(random: Random, items: readonly T[]): T =>
  items[Math.floor(random() * items.length)]!;

import { stripVTControlCharacters } from 'node:util';
import type { Cdn, Exchange, Tailoring } from './cdn.js';
import {
  type Death,
  type Dressing,
  type File,
  PLAIN,
  PLAIN_PACKAGING,
  PLAIN_SETTINGS,
  type Packaging,
  type Settings,
  type Stream,
} from './dressing.js';
import { type Property, type Trial, type Verdict, judge, leaks, played } from './judge.js';
import type { Lab, View } from './lab.js';

type Dress = Partial<Omit<Dressing, 'packaging'>> & Tailoring & { packaging?: Partial<Packaging> };

/** A trial that is written by hand. It names only what is not plain. */
export interface Situation extends Omit<Trial, 'stream' | 'a' | 'b' | 'c' | 'settings'> {
  title: string;
  /** The public report that it comes from. */
  from?: string;
  stream?: Partial<Stream>;
  /** What holds on the primary and the backup alike. */
  both?: Dress;
  a?: Dress;
  b?: Dress;
  c?: Dress;
  settings?: Partial<Settings>;
  /** The stock player cannot play this, so it is no oracle. */
  beyondStock?: boolean;
  /** Throws if more than the usual properties do not hold. `bereft` is the view whose primary died. */
  verify?: (views: { stock: View; ours: View; bereft: View }) => void;
}

/** Long enough for a full buffer and a failover after it. */
const SECONDS = 7;

const dressed = (...layers: (Dress | undefined)[]): Dressing & Tailoring => ({
  ...Object.assign({}, PLAIN, ...layers),
  packaging: Object.assign({}, PLAIN_PACKAGING, ...layers.map((layer) => layer?.packaging)),
});

export const trialOf = (situation: Situation): Trial => ({
  ...situation,
  stream: { live: false, seconds: SECONDS, ...situation.stream },
  a: dressed(situation.both, situation.a),
  b: dressed(situation.both, situation.b),
  c: dressed(situation.c),
  settings: { ...PLAIN_SETTINGS, ...situation.settings },
});

async function judgeAlone(lab: Lab, trial: Trial): Promise<Verdict> {
  const ours = await lab.multihome(trial, typeof trial.death === 'function' ? trial.death : undefined);
  const breaches: Verdict['breaches'] = [...leaks(ours)]
    .slice(0, 1)
    .map((detail) => ({ property: 'no-leak', detail }));
  if (!played(ours)) breaches.push({ property: 'plays', detail: ours.result });
  const checked: Property[] = ['plays', 'no-leak'];
  if (ours.a.death) checked.push('fails-over');
  return { breaches, checked, views: [ours], ours };
}

/** Judges a situation. Unlike a random one, it fails if the stock player does not play or the primary does not die. */
export async function examine(lab: Lab, situation: Situation): Promise<Verdict> {
  const verdict = await (situation.beyondStock ? judgeAlone : judge)(lab, trialOf(situation));
  const { checked, breaches, views, ours, bereft } = verdict;
  const due: Property[] = situation.death ? ['plays', 'fails-over'] : ['plays'];
  const missing = due.find((property) => !checked.includes(property));
  checked.push('situation');
  try {
    if (missing && breaches.length === 0)
      throw new Error(`"${missing}" was not put to the test: ${views.map(({ result }) => result).join()}`);
    if (breaches.length === 0) situation.verify?.({ stock: views[0]!, ours: ours!, bereft: bereft! });
  } catch (error) {
    breaches.push({ property: 'situation', detail: stripVTControlCharacters((error as Error).message) });
  }
  return verdict;
}

const isFile = (file: File | undefined, wanted: Partial<File>) =>
  file !== undefined && Object.entries(wanted).every(([key, value]) => file[key] === value);

/** The primary dies when it is asked for such a file. */
export const dieAt =
  (wanted: Partial<File>, how: Death['how'] = 'reset'): Cdn['diesAt'] =>
  ({ file }) =>
    isFile(file, wanted) && how;

export const MIDWAY = dieAt({ kind: 'segment', index: 3 });
export const AT_ONCE: Cdn['diesAt'] = () => 'reset';

/** The primary dies this long into the view. */
export const dieAfter =
  (ms: number, how: Death['how'] = 'reset'): Cdn['diesAt'] =>
  ({ atMs }, { log }) =>
    atMs - log[0]!.atMs > ms && how;

export const askedFor = (cdn: Cdn, wanted: Partial<File>): Exchange[] =>
  cdn.log.filter(({ file }) => isFile(file, wanted));

export const eventsOf = (view: View, type: string) =>
  view.events.map(({ text }) => JSON.parse(text)).filter((event) => event.type === type);

export const notesOf = (view: View) => view.notes.map(({ text }) => text);

/** The wait for the first picture. */
export const startMsOf = ({ pictures, startedAtMs }: View) => pictures[0]!.atMs - startedAtMs;

/** The seconds between the first and the last that were fetched, which no CDN gave. */
export function secondsMissed({ a, b }: View): number[] {
  const given = [a, b]
    .flatMap((cdn) => askedFor(cdn, { kind: 'segment' }))
    .filter(({ status = 500, note }) => status < 300 && !note)
    .map(({ file }) => file!.index!);
  const first = Math.min(...given);
  return Array.from({ length: Math.max(...given) - first }, (_, at) => first + at).filter(
    (second) => !given.includes(second),
  );
}

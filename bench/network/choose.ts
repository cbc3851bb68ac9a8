import { PLAYER_NAMES } from '../stress/players.js';
import { type Cell, type Course, DRAWN, FULL_SECONDS, LINKS, TRACE_USES } from './cells.js';
import type { Trace } from './traces.js';

const STRESS = 'step,ramp,oscillate,hang,errors,dead-start,both-weak,weak-primary';
const PEERS = 'hls.js,hls.js-tuned,shaka,shaka-tuned,dash.js,dash.js-tuned';

/** What runs when nothing is chosen. `released` takes part only if a script has that name. */
export const standardChoices = (builds: string[]): string[] => [
  `healthy,${STRESS},black-hole,x1,x3,h2,h1,default,tuned`,
  'step,both-weak,x1,loss,far,cold,opaque,default,tuned',
  `step,hang,both-weak,x3,paper,${PEERS}`,
  `line:held-out,default,tuned,multihome,hls.js-alone${builds.includes('released') ? ',released' : ''}`,
  'start:held-out,default,tuned,low-start,shaka,dash.js',
  'start:20,start:50,default,tuned,multihome,hls.js-alone',
  'path:held-out,paths:held-out,default,tuned',
];

export const WORDS_HELP = `
A choice is words joined by commas, and stands for every combination of them:

  scenario    ${Object.keys(DRAWN).join(' ')}
              line:T (the viewer's line)   start:T (the same, to the first picture)
              path:T (the primary's path)  paths:T (the backup gets the set's next trace in that half)
              T is SET/NAME, SET, tuning, held-out, SET/tuning, SET/held-out, or steady Mbit/s
  renditions  x3 x1
  protocol    h2 h1
  sender      default tuned
  link        ${Object.keys(LINKS).join(' ')}
  network     tcp mock (mock CDNs that imitate a plain link)
  length      170s, or less
  player      ${PLAYER_NAMES.join(' ')}
              NAME or PLAYER@NAME, for a script named with --script

Where a choice has no word of a kind, the first is taken. For example:

  npm run bench:network -- both-weak,x1,default,tuned line:tuning,90s,multihome,hls.js-alone`;

function coursesOf(word: string, traces: Trace[]): Course[] {
  const [use, name = ''] = word.split(':');
  const kind = TRACE_USES.find((candidate) => candidate === use);
  if (!kind) return [];
  const count = kind === 'paths' ? 2 : 1;
  if (Number(name) > 0) {
    return [{ kind, name, kilobitsPerSecond: Array.from({ length: count }, () => [Number(name) * 1000]) }];
  }
  const setOf = (trace: Trace): string => trace.name.split('/')[0] ?? '';
  const groupOf = (trace: Trace): string => `${setOf(trace)}/${trace.half}`;
  return traces
    .filter((trace) => [trace.name, trace.half, setOf(trace), groupOf(trace)].includes(name))
    .map((trace) => {
      const group = traces.filter((other) => groupOf(other) === groupOf(trace));
      const next = group[(group.indexOf(trace) + 1) % group.length] ?? trace;
      const lists = [trace, next]
        .slice(0, count)
        .map((each) => each.kilobitsPerSecond.slice(0, FULL_SECONDS));
      return { kind, name: trace.name, kilobitsPerSecond: lists };
    });
}

/** What a word may mean. All its meanings set the same fields. */
function meaningsOf(word: string, traces: Trace[], builds: string[]): Partial<Cell>[] {
  if (Object.hasOwn(DRAWN, word)) return [{ course: { kind: 'drawn', name: word as keyof typeof DRAWN } }];
  if (Object.hasOwn(LINKS, word)) return [{ link: word as keyof typeof LINKS }];
  if (word === 'x1' || word === 'x3') return [{ renditions: word === 'x1' ? 1 : 3 }];
  if (word === 'h1' || word === 'h2') return [{ protocol: word }];
  if (word === 'default' || word === 'tuned') return [{ sender: word }];
  if (word === 'tcp') return [{ isMock: undefined }];
  if (word === 'mock') return [{ isMock: true }];
  const seconds = Number(/^(\d+)s$/.exec(word)?.[1]);
  if (seconds > 0 && seconds <= FULL_SECONDS) return [{ seconds }];
  const [name, build] = builds.includes(word) ? ['multihome', word] : word.split('@');
  const player = PLAYER_NAMES.find((candidate) => candidate === name);
  if (player && build === undefined) return [{ player }];
  if (player && build && builds.includes(build)) return [{ player, build }];
  return coursesOf(word, traces).map((course) => ({ course }));
}

const USUAL: Cell = {
  course: { kind: 'drawn', name: 'healthy' },
  renditions: 3,
  protocol: 'h2',
  sender: 'default',
  link: 'plain',
  seconds: FULL_SECONDS,
  player: 'multihome',
  isMock: undefined,
};

/** The cells that one choice stands for. `builds` are the names of further scripts. */
export function choose(choice: string, traces: Trace[] = [], builds: string[] = []): Cell[] {
  const meanings = [...new Set(choice.split(','))].flatMap((word) => {
    const found = meaningsOf(word.trim(), traces, builds);
    if (found.length > 0) return found;
    throw new Error(`"${word}" names no scenario, trace, setting or player. See --help.`);
  });
  return Object.keys(USUAL).reduce(
    (cells, field) => {
      const options = meanings.filter((meaning) => field in meaning);
      return options.length > 0
        ? cells.flatMap((cell) => options.map((option) => ({ ...cell, ...option })))
        : cells;
    },
    [USUAL],
  );
}

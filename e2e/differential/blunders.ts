import { type Property, judge } from './judge.js';
import { AT_ONCE, type Situation, trialOf } from './situation.js';
import type { Case } from './survey.js';

/** Sets Multihome up wrongly on purpose. The case passes if the judge finds each of these breaches. */
function blunder(title: string, due: Property[], mistake: Omit<Situation, 'title'>): Case {
  const trial = trialOf({ title, ...mistake, plan: { goalSecond: 1, limitMs: 8000 } });
  return {
    title: `the judge notices ${title}`,
    about: '',
    async run(lab) {
      const verdict = await judge(lab, trial);
      const missed = due.filter(
        (property) => !verdict.breaches.some((breach) => breach.property === property),
      );
      const breaches = missed.map((property) => ({ property, detail: 'its breach went unnoticed' }));
      return { ...verdict, checked: due, breaches };
    },
  };
}

export const blunders = [
  blunder('a backup that is asked first', ['backup-idle', 'same-urls'], {
    options: ({ sources }) => ({ sources: sources.toReversed() }),
  }),
  blunder("a backup that is given the primary's token", ['no-leak', 'fails-over'], {
    both: { guard: 'entry-token' },
    options: (_, { a, b }) => ({
      sources: [a.addresses.entryUrl, b.addresses.entryUrl.replace(/\?.*/, `?${a.addresses.server.query}`)],
    }),
    death: AT_ONCE,
  }),
  blunder('a URL that was changed', ['plays', 'same-urls'], {
    options: ({ sources }) => ({ sources: sources.map((url: string) => `${url}?more=1`) }),
  }),
];

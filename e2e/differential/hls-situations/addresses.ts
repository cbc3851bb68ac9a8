import { expect } from '@playwright/test';
import { AT_ONCE, MIDWAY, type Situation, askedFor, dieAt } from '../situation.js';
import { DIRECT } from './tailor.js';

export const addresses: Situation[] = [
  {
    title: 'each file keeps its own signature',
    both: { guard: 'signed-query', packaging: DIRECT },
    death: MIDWAY,
  },
  {
    title: "a segment's parameter has the name of one of the playlist's",
    both: {
      names: 'query',
      packaging: DIRECT,
      rename: ({ kind }, { path }) => kind === 'entry' && { path, parameters: ['start=0'] },
    },
    death: MIDWAY,
  },
  {
    title: 'a token comes through QUERYPARAM, on either CDN',
    both: { guard: 'variable-token' },
    death: AT_ONCE,
  },
  {
    title: "a session's secret is in each segment's query",
    both: { guard: 'session-query', packaging: DIRECT },
    death: MIDWAY,
  },
  {
    title: "a session's secret is in the path that the master lists",
    both: { guard: 'session-path' },
    death: MIDWAY,
  },
  {
    title: "CMCD's next object does not carry one CDN's token to the other",
    both: { guard: 'session-query', fragileTokens: false },
    settings: { cmcd: 'query' },
    death: MIDWAY,
    verify({ stock, bereft }) {
      expect(askedFor(stock.a, { kind: 'segment' })[0]?.url).toMatch(/CMCD=.*nor.*zqa/);
      for (const { url } of askedFor(bereft.b, {})) expect(url).toContain('CMCD=');
    },
  },
  {
    title: 'only the master is redirected to another host',
    both: { redirect: 'entry-to-host' },
    death: MIDWAY,
  },
  {
    title: 'the master is redirected into a session',
    both: { redirect: 'entry-to-session' },
    death: MIDWAY,
  },
  {
    title: 'the backup lists paths from its own root, and the primary is dead',
    a: { base: '/one/' },
    b: { base: '/two/', playlistLinks: 'root' },
    death: AT_ONCE,
  },
  {
    title: 'a live view moves to an unmatched backup, though subtitles were the first to be stuck',
    stream: { live: true },
    a: { packaging: { subtitles: true } },
    b: { packaging: DIRECT },
    death: dieAt({ kind: 'segment', track: 'text', index: 5 }),
  },
];

import { expect } from '@playwright/test';
import { MIDWAY, type Situation, askedFor, notesOf } from '../situation.js';
import { type Alter, editMedia, editPlaylists } from './tailor.js';

const demand =
  (header: string, value: string): Alter =>
  (_, { exchange }) =>
    exchange.headers[header] !== value && { status: 401 };

/** Calls the player once, when the picture has passed its first second. */
const soon = (call: string) => `({ hls, video, report }) => {
  video.ontimeupdate = () => {
    if (video.currentTime < 1) return;
    video.ontimeupdate = null;
    report.note('called');
    ${call}
  };
}`;
const wasCalled: Situation['verify'] = ({ ours }) => expect(notesOf(ours)).toContain('called');

export const settings: Situation[] = [
  {
    title: 'xhrSetup sets withCredentials, and each CDN wants its cookie',
    both: { guard: 'session-cookie' },
    settings: { cookies: true },
    death: MIDWAY,
  },
  {
    title: 'each entry of sources has its own headers and credentials',
    both: { guard: 'session-cookie' },
    a: { alter: demand('x-key', 'zqa00000000') },
    b: { alter: demand('x-key', 'zqb00000000') },
    options: (_, cdns) => ({
      sources: Object.values(cdns).map(({ name, addresses }) => ({
        url: addresses.entryUrl,
        headers: { 'X-Key': `zq${name}00000000` },
        credentials: 'include',
      })),
    }),
    beyondStock: true,
    death: MIDWAY,
  },
  {
    title: "xhrSetup adds a parameter to the key's URL",
    from: 'https://github.com/video-dev/hls.js/issues/1000',
    both: {
      packaging: { encryption: 'rotating' },
      rename: ({ kind }, { path }) => kind === 'key' && { path, parameters: ['viewer=7'] },
      alter: editMedia((text) => text.replaceAll('?viewer=7', '')),
    },
    config: `{ xhrSetup(xhr, url) {
      if (url.includes('.key')) xhr.open('GET', url + (url.includes('?') ? '&' : '?') + 'viewer=7', true);
    } }`,
    death: MIDWAY,
  },
  {
    title: "xhrSetup turns a key's own scheme into a key server's URL",
    from: 'https://github.com/video-dev/hls.js/issues/6117',
    both: {
      guard: 'echoed-token',
      packaging: { encryption: 'rotating' },
      alter: editMedia((text, { elsewhere }) =>
        text.replaceAll(/URI=".*(\d)\.key.*?"/g, (_, index) => {
          return `URI="${elsewhere({ kind: 'key', index: Number(index) }).replace('http:', 'kms:')}"`;
        }),
      ),
    },
    c: { packaging: { encryption: 'rotating' }, alter: demand('authorization', 'Bearer viewer') },
    config: `{ xhrSetup(xhr, url) {
      if (!url.startsWith('kms:')) return;
      xhr.open('GET', url.replace('kms:', 'http:'), true);
      xhr.setRequestHeader('Authorization', 'Bearer viewer');
    } }`,
    death: MIDWAY,
  },
  {
    title: 'xhrSetup waits for a token, and sets it without opening the request',
    from: 'https://github.com/video-dev/hls.js/issues/1354',
    both: { alter: demand('authorization', 'Bearer viewer') },
    config: `{ async xhrSetup(xhr) {
      await new Promise((resolve) => setTimeout(resolve, 10));
      xhr.setRequestHeader('Authorization', 'Bearer viewer');
    } }`,
    death: MIDWAY,
  },
  {
    title: 'fetchSetup sends cookies, with progressive loading',
    from: 'https://github.com/video-dev/hls.js/issues/4840',
    both: { guard: 'session-cookie' },
    config: `{
      progressive: true,
      fetchSetup: async (context, init) => new Request(context.url, { ...init, credentials: 'include' }),
    }`,
    death: MIDWAY,
  },
  {
    title: "the page's pLoader mends each playlist",
    from: 'https://github.com/video-dev/hls.js/issues/1123',
    both: { alter: editPlaylists((text) => text.replaceAll('#EXTINF', '#LENGTH')) },
    config: `{ pLoader: class extends Hls.DefaultConfig.loader {
      load(context, config, callbacks) {
        const onSuccess = (response, ...rest) =>
          callbacks.onSuccess({ ...response, data: response.data.replaceAll('#LENGTH', '#EXTINF') }, ...rest);
        super.load(context, config, { ...callbacks, onSuccess });
      }
    } }`,
  },
  {
    title: 'the page calls recoverMediaError',
    from: 'https://github.com/video-dev/hls.js/issues/1847',
    both: { guard: 'session-query' },
    script: soon('hls.recoverMediaError(); video.play().catch(() => {});'),
    death: MIDWAY,
    verify: wasCalled,
  },
  {
    title: 'the page loads the source again, for a new session',
    from: 'https://github.com/video-dev/hls.js/issues/6641',
    both: { guard: 'session-query' },
    // Which segments fall in which session must not hang on the moment of the call.
    script: soon('hls.config.startPosition = 1.5; hls.loadSource(hls.url);'),
    plan: { bufferSeconds: 30 },
    settings: { rendition: 'auto' },
    verify({ ours }) {
      expect(askedFor(ours.a, { kind: 'entry' })).toHaveLength(2);
    },
  },
];

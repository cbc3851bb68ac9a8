import { expect } from '@playwright/test';
import { AT_ONCE, MIDWAY, type Situation, askedFor, dieAt, notesOf } from '../situation.js';
import {
  ADVERT_SECOND,
  copyOf,
  editMaster,
  editMedia,
  editPlaylists,
  inTurn,
  other,
  segmentOf,
  serve,
} from './tailor.js';

const dataUri = (bytes: Uint8Array | string) =>
  `data:application/octet-stream;base64,${Buffer.from(bytes).toString('base64')}`;

/** Adds a French track that differs from the English one only in its language and name. */
const withFrench = (isFirst: boolean) =>
  inTurn(
    editMaster((text, { link }) =>
      text.replace(/#EXT-X-MEDIA:.*\n/, (english) => {
        const french = `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="audio",NAME="French",LANGUAGE="fr",URI="${link(other('fr.m3u8'))}"\n`;
        return isFirst ? french + english : english + french;
      }),
    ),
    serve({ 'fr.m3u8': copyOf('audio') }),
  );

export const playlists: Situation[] = [
  {
    title: 'playlists have a byte order mark, CRLF, blank lines and no last line end',
    from: 'https://github.com/videojs/videojs-contrib-hls/pull/282',
    both: {
      guard: 'signed-query',
      alter: editPlaylists((text) => `\uFEFF${text.trimEnd().replaceAll('\n', '\r\n\r\n')}`),
    },
    death: MIDWAY,
  },
  {
    title: 'EXT-X-MAP stands between a duration and its segment',
    from: 'https://github.com/video-dev/hls.js/issues/4223',
    both: {
      guard: 'signed-path',
      packaging: { container: 'fmp4' },
      alter: editMedia((text) => text.replace(/(#EXT-X-MAP.*\n)(#EXTINF.*\n)/, '$2$1')),
    },
    death: dieAt({ kind: 'init' }),
  },
  {
    title: 'byte ranges come before their duration, and have no offset',
    from: 'https://github.com/video-dev/hls.js/pull/622',
    both: { guard: 'signed-query', packaging: { byteRanges: true } },
    b: { alter: editMedia((text) => text.replaceAll(/(#EXTINF.*\n)(.*)@[1-9]\d*\n/g, '$2\n$1')) },
    death: (_, cdn) => askedFor(cdn, { kind: 'segment' }).length > 3 && 'reset',
  },
  {
    title: 'names hold spaces, an ideographic space and colons, unescaped',
    from: 'https://github.com/video-dev/hls.js/issues/6381',
    both: {
      playlistLinks: 'dot',
      rename: ({ kind, track, index }) =>
        kind === 'segment' && { path: encodeURI(`${track}/第1話\u3000a b_15:49:0${index}.ts`) },
      alter: editMedia((text) => decodeURI(text)),
    },
    death: MIDWAY,
  },
  {
    title: 'links end in a fragment',
    from: 'https://github.com/video-dev/hls.js/issues/498',
    both: { guard: 'entry-token', alter: editPlaylists((text) => text.replaceAll(/^[^#\n].*/gm, '$&#t=0')) },
    death: MIDWAY,
    verify: ({ bereft }) => expect(askedFor(bereft.b, { kind: 'segment' })[0]?.url).toContain('token=zqb'),
  },
  {
    title: 'the key and one segment are data URIs',
    from: 'https://github.com/video-dev/hls.js/issues/6085',
    both: {
      guard: 'echoed-token',
      packaging: { encryption: 'fixed' },
      alter: editMedia((text, asked) => {
        const key = asked.cdn.packager.answer({ kind: 'key', index: 0 }, asked).body!;
        return text
          .replace(/URI=".*?"/, `URI="${dataUri(key)}"`)
          .replace(/^s1\.ts.*/m, dataUri(segmentOf(asked, asked.file.track!, 1)));
      }),
    },
    death: MIDWAY,
  },
  {
    title: 'the page makes the master itself, as a data URI',
    from: 'https://github.com/video-dev/hls.js/issues/4462',
    source({ addresses }) {
      const variant = addresses.entryUrl.replace('main.m3u8', 'low/index.m3u8');
      return dataUri(`#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=20000\n${variant}\n`);
    },
    death: MIDWAY,
  },
  {
    title: 'the master lists redundant streams at a third party',
    from: 'https://github.com/video-dev/hls.js/issues/573',
    both: {
      guard: 'session-query',
      alter: editMaster((text, { elsewhere }) => {
        const tags = text.match(/#EXT-X-STREAM-INF.*\n/g)!;
        const spare = (track: string, at: number) => `${tags[at]}${elsewhere({ kind: 'playlist', track })}\n`;
        return text + ['low', 'high'].map(spare).join('');
      }),
    },
    death: MIDWAY,
    verify: ({ ours }) => expect(ours.c.log).toEqual([]),
  },
  {
    title: 'a steering manifest lies beside the master',
    from: 'https://github.com/video-dev/hls.js/issues/6759',
    both: {
      guard: 'signed-path',
      others: ['steering.json'],
      alter: inTurn(
        editMaster(
          (text, { link }) => `${text}#EXT-X-CONTENT-STEERING:SERVER-URI="${link(other('steering.json'))}"\n`,
        ),
        serve({ 'steering.json': () => ({ body: '{"VERSION":1,"TTL":300,"PATHWAY-PRIORITY":["."]}' }) }),
      ),
    },
    script: `({ hls, report }) => hls.on('hlsSteeringManifestLoaded', () => report.note('steered'))`,
    death: AT_ONCE,
    verify({ stock, ours, bereft }) {
      for (const view of [stock, ours, bereft]) expect(notesOf(view), view.title).toContain('steered');
    },
  },
  {
    title: "a third party's clear advert is stitched in twice, between encrypted segments",
    from: 'https://github.com/shaka-project/shaka-player/issues/1335',
    both: {
      guard: 'signed-query',
      packaging: { encryption: 'fixed' },
      alter: editMedia((text, { elsewhere }) => {
        const key = /#EXT-X-KEY.*\n/.exec(text)![0];
        const advert = `#EXT-X-DISCONTINUITY\n#EXT-X-KEY:METHOD=NONE\n#EXTINF:1,\n${elsewhere(other('advert'))}\n#EXT-X-DISCONTINUITY\n`;
        return text.replaceAll(/^s[14]\.ts.*\n/gm, (line) => line + advert + key);
      }),
    },
    c: {
      others: ['advert'],
      alter: serve({ advert: (asked) => ({ body: segmentOf(asked, 'low', ADVERT_SECOND) }) }),
    },
    death: MIDWAY,
    plan: { advertSecond: ADVERT_SECOND },
    verify: ({ bereft }) => expect(askedFor(bereft.c, {})).toHaveLength(2),
  },
  {
    title: 'the viewer changes language, and the backup lists its tracks in another order',
    from: 'https://github.com/video-dev/hls.js/issues/1438',
    both: { guard: 'signed-path', packaging: { audio: 'alternate' }, others: ['fr.m3u8'] },
    a: { alter: withFrench(false) },
    b: { alter: withFrench(true) },
    script: `({ hls }) => hls.once('hlsFragChanged', () => hls.setAudioOption({ lang: 'fr' }))`,
    death: dieAt(other('fr.m3u8')),
    verify: ({ bereft }) => expect(askedFor(bereft.b, other('fr.m3u8'))).not.toEqual([]),
  },
];

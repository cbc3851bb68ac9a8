import type { Answer, Asked, Tailoring } from '../cdn.js';
import type { File } from '../dressing.js';
import type { HlsPackager } from '../hls-packager.js';

export type Alter = NonNullable<Tailoring['alter']>;

export const DIRECT = { direct: true };
/** Adverts show the seconds from here on, which the programme never reaches. */
export const ADVERT_SECOND = 40;

export const other = (track: string): File => ({ kind: 'other', track });
export const playlist = (...lines: string[]): Answer => ({ body: ['#EXTM3U', ...lines, ''].join('\n') });
export const segmentOf = ({ cdn }: Asked, track: string, second: number) =>
  (cdn.packager as HlsPackager).segment(track, second);

const editWhere =
  (mark: string) =>
  (change: (text: string, asked: Asked) => string): Alter =>
  (answer, asked) =>
    typeof answer.body === 'string' &&
    answer.body.includes(mark) && { ...answer, body: change(answer.body, asked) };

/** Each changes the text of some playlists. */
export const editPlaylists = editWhere('#EXTM3U');
export const editMaster = editWhere('#EXT-X-STREAM-INF');
export const editMedia = editWhere('#EXT-X-TARGETDURATION');

/** Each change is made to the result of the one before. */
export const inTurn =
  (...changes: Alter[]): Alter =>
  (usual, asked) =>
    changes.reduce((answer, change) => change(answer, asked) || answer, usual);

/** Answers the `other` files. */
export const serve =
  (files: Record<string, (asked: Asked) => Answer>): Alter =>
  (_, asked) =>
    asked.file.kind === 'other' && files[asked.file.track!]?.(asked);

/** A track's playlist, with links that are right for the file that was asked for. */
export const copyOf = (track: string) => (asked: Asked) =>
  asked.cdn.packager.answer({ kind: 'playlist', track }, asked);

/** A media playlist's head, and each segment with its tags. */
export function cut(text: string): { head: string; segments: string[] } {
  const at = text.search(/^#EXT(INF|-X-PROGRAM-DATE-TIME)/m);
  return { head: text.slice(0, at), segments: text.slice(at).match(/(#.*\n)+[^#\n].*\n/g) ?? [] };
}

import type { Finding } from './findings.js';
import { SAMPLE_BYTES, checkMedia, isSameFile, type Sample } from './media.js';
import { PLAYLIST_BYTES, isPlaylist, readPlaylist, type Playlist } from './playlist.js';
import type { Answer } from './probe.js';
import { fileName, type Server } from './target.js';
import { Visit, type VisitOptions } from './visit.js';

export interface ServerReport {
  id: string;
  cdn: string;
  host: string;
  /** The names of the files that it gave. */
  files: string[];
  /** Errors first. */
  findings: Finding[];
}

export interface Report {
  version: 1;
  /** No server has an error. */
  ok: boolean;
  /** At least one server has none. */
  playable: boolean;
  origin: string;
  servers: ServerReport[];
}

/** A server that is still being followed down, and the file to ask it for. */
interface Step {
  visit: Visit;
  path: string;
}
type Fetched = Step & { answer: Answer };
type Listed = Step & { playlist: Playlist };

/** A player starts this many segments from a live playlist's end. */
const LIVE_EDGE_SEGMENTS = 3;
/** Playlists that are fetched a moment apart may differ by one. */
const TOLERATED_LAG_SEGMENTS = 1;

async function fetchAll(steps: Step[], limitBytes: number): Promise<Fetched[]> {
  const answers = await Promise.all(steps.map(({ visit, path }) => visit.file(path, limitBytes)));
  return steps.flatMap((step, index) => (answers[index] ? { ...step, answer: answers[index] } : []));
}

/** The one that most of the others agree with; among equals, the best ranked. */
function commonest<T>(items: T[], agree: (a: T, b: T) => boolean): T {
  const votes = items.map((item) => items.filter((other) => agree(item, other)).length);
  return items[votes.indexOf(Math.max(...votes))]!;
}

/** Compares the servers' playlists, and picks the file that each is asked for next. */
function descend(listed: Listed[]): Step[] {
  const paths = ({ playlist }: Listed): string => playlist.entries.map(({ path }) => path).join('\n');
  const isLive = listed.every(({ playlist }) => playlist.isLive);
  const model = isLive
    ? listed.reduce((a, b) => (b.playlist.nextSequence > a.playlist.nextSequence ? b : a))
    : commonest(listed, (a, b) => paths(a) === paths(b));
  const choose = ({ entries }: Playlist): Playlist['entries'][number] =>
    (isLive && entries.at(-LIVE_EDGE_SEGMENTS)) || entries[0]!;
  return listed.flatMap((item) => {
    const { visit, path, playlist } = item;
    const other = model.visit.server.id;
    const lag = model.playlist.nextSequence - playlist.nextSequence;
    if (isLive && lag > TOLERATED_LAG_SEGMENTS) {
      visit.findings.add('live-lag', `Its ${fileName(path)} is ${lag} segments behind ${other}'s.`);
    } else if (!isLive && paths(item) !== paths(model)) {
      visit.findings.add('playlists-differ', `Its ${fileName(path)} lists other files than ${other}'s.`);
    }
    const foreign = playlist.entries.find((entry) => entry.path === undefined);
    if (foreign) {
      visit.findings.add(
        'foreign-url',
        `${fileName(path)} points to ${foreign.host}, below no server's baseUrl. Those files cannot fail over, and were not checked.`,
      );
    }
    const shared = choose(model.playlist).path;
    const isBehind = isLive && !playlist.entries.some((entry) => entry.path === shared);
    const next = (isBehind ? undefined : shared) ?? choose(playlist).path;
    return next === undefined ? [] : { visit, path: next };
  });
}

async function compareMedia(fetched: Fetched[], needsRanges: boolean, isEntry: boolean): Promise<void> {
  const samples = await Promise.all(
    fetched.map(({ visit, path, answer }) => checkMedia(visit, path, answer, needsRanges)),
  );
  const sampled = fetched.flatMap((step, index): (Step & Sample)[] =>
    samples[index] ? [{ ...step, ...samples[index] }] : [],
  );
  for (const item of sampled) {
    const model = commonest(
      sampled.filter(({ path }) => isEntry || path === item.path),
      isSameFile,
    );
    if (isSameFile(item, model)) continue;
    const isOtherSize = item.sizeBytes && model.sizeBytes && item.sizeBytes !== model.sizeBytes;
    const how = isOtherSize
      ? `${item.sizeBytes} bytes against ${model.sizeBytes}`
      : 'its bytes are not the same';
    item.visit.findings.add(
      'bytes-differ',
      `Its ${fileName(item.path)} is not ${model.visit.server.id}'s: ${how}.`,
    );
  }
}

async function followPlaylists(fetched: Fetched[], isNested = false): Promise<void> {
  const listed = fetched.flatMap(({ visit, path, answer }): Listed[] => {
    const playlist = readPlaylist(visit, path, answer);
    if (playlist?.isMultivariant && isNested) {
      visit.findings.add('wrong-content', `${fileName(path)} lists playlists where it should list segments.`);
      return [];
    }
    return playlist ? [{ visit, path, playlist }] : [];
  });
  const masters = listed.filter(({ playlist }) => playlist.isMultivariant);
  const others = listed.filter(({ playlist }) => !playlist.isMultivariant);
  if (masters.length) await followPlaylists(await fetchAll(descend(masters), PLAYLIST_BYTES), true);
  if (others.length === 0) return;
  const needsRanges = others.some(({ playlist }) => playlist.usesRanges);
  await compareMedia(await fetchAll(descend(others), SAMPLE_BYTES), needsRanges, false);
}

/** Fetches the same few files from every server, each with its own token only, and says what is wrong. */
export async function examine(servers: Server[], options: VisitOptions): Promise<Report> {
  const visits = servers.map((server) => new Visit(server, servers, options));
  const isNamedPlaylist = /\.m3u8?$/i.test(fileName(servers[0]!.entryPath));
  const steps = visits.map((visit) => ({ visit, path: visit.server.entryPath }));
  const entries = await fetchAll(steps, isNamedPlaylist ? PLAYLIST_BYTES : SAMPLE_BYTES);
  if (isNamedPlaylist || entries.some(({ answer }) => isPlaylist(answer))) {
    await followPlaylists(entries);
  } else {
    const films = entries.filter(({ visit, path, answer }) => {
      const isMp4 = /^(ftyp|moov|mdat|free|skip|wide)$/.test(answer.body.subarray(4, 8).toString());
      if (!isMp4)
        visit.findings.add('wrong-content', `${fileName(path)} is neither an HLS playlist nor an MP4 file.`);
      return isMp4;
    });
    await compareMedia(films, true, true);
  }

  const reports = visits.map(({ server: { id, cdn, baseUrl }, files, findings }): ServerReport => ({
    id,
    cdn,
    host: new URL(baseUrl).host,
    files,
    findings: [...findings.all].sort(
      (a, b) => a.severity.localeCompare(b.severity) || a.code.localeCompare(b.code),
    ),
  }));
  const sound = reports.filter((report) => !hasError(report)).length;
  return {
    version: 1,
    ok: sound === reports.length,
    playable: sound > 0,
    origin: options.origin,
    servers: reports,
  };
}

export const hasError = ({ findings }: ServerReport): boolean =>
  findings.some(({ severity }) => severity === 'error');

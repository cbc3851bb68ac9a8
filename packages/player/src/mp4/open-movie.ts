import { find, type Bytes } from './boxes.js';
import { damaged, fault } from './fault.js';
import { FragmentedMovie } from './fragmented.js';
import type { Movie } from './movie.js';
import type { RemoteFile } from './remote-file.js';
import { cutAt, padTo, readSampleTable, showEndOf } from './sample-table.js';
import type { Section } from './samples.js';
import { chooseTracks, type Track } from './tracks.js';

/** Holds the index of a short film, and takes little time on a slow line. */
const INDEX_GUESS_BYTES = 64 << 10;
/** QuickTime files may lack `ftyp`, and begin with any of the others. */
const FIRST_BOXES = /^(ftyp|moov|mdat|free|skip|wide|pnot|uuid|styp|sidx|moof)$/;

/** Steps from box to box, over the media if that comes first. Returns the index and where it ends. */
async function findIndex(file: RemoteFile, signal: AbortSignal): Promise<[Bytes, number]> {
  for (let offset = 0; ;) {
    const header = await file.headerAt(offset, INDEX_GUESS_BYTES, signal);
    if (offset === 0 && !FIRST_BOXES.test(header?.type ?? '')) {
      throw fault('playback-failed', 'The file is not an MP4 file.');
    }
    if (header?.type === 'moov') return [await file.boxAt(offset, header, signal), offset + header.sizeBytes];
    if (header?.type === 'mdat') await file.learnSize(signal);
    offset += header?.sizeBytes ?? Infinity;
    if (offset >= file.sizeBytes || header?.type === 'moof') {
      throw damaged('it has no index (moov box), so it may be cut short or be one segment of a stream');
    }
  }
}

export async function openMovie(
  file: RemoteFile,
  canPlay: (mimeType: string) => boolean,
  signal: AbortSignal,
): Promise<Movie> {
  const [moov, moovEnd] = await findIndex(file, signal);
  const chosen = chooseTracks(moov, canPlay).map(([track, stbl]) => ({
    track,
    table: readSampleTable(track, stbl),
  }));
  if (find(moov, 'mvex')) {
    const tracks = chosen.map(({ track }) => track);
    const movie = new FragmentedMovie(
      file,
      tracks,
      chosen.map(({ table }) => table),
      moovEnd,
    );
    await movie.open(moov, signal);
    return movie;
  }

  const filled = chosen.filter(({ table }) => table.length > 0);
  if (filled.length === 0) throw damaged('it holds no media');
  const tracks = filled.map(({ track }) => track);
  const tables = filled.map(({ track, table }) => cutAt(table, track.endSeconds));
  const durationSeconds = Math.max(...tables.map(showEndOf));
  const lists = tables.map((table, index) => padTo(table, tracks[index]!, durationSeconds));
  return plainMovie(tracks, lists, durationSeconds);
}

/** Apart from `openMovie`, so that the closure does not keep the index's bytes. */
function plainMovie(tracks: Track[], lists: Section['lists'], durationSeconds: number): Movie {
  return {
    tracks,
    durationSeconds,
    bytesPerSecond: 0,
    async *sectionsFrom() {
      yield { lists };
      return undefined;
    },
  };
}

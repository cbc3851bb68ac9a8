import { childrenOf, optional, parse, required, type Bytes } from './boxes.js';
import type { Sample } from './samples.js';
import type { Track } from './tracks.js';

const TFHD = { baseOffset: 1, duration: 8, size: 0x10, flags: 0x20, baseIsMoof: 0x20000 };
const TRUN = { dataOffset: 1, firstFlags: 4 };
const NOT_SYNC = 0x10000;

/**
 * The samples of one `moof` box, for each track.
 *
 * @param ticks Each track's decoding time so far, for fragments that state none. It is advanced.
 */
export function readFragment(moof: Bytes, offset: number, tracks: Track[], ticks: number[]): Sample[][] {
  const lists = tracks.map((): Sample[] => []);
  let position = offset;
  for (const traf of childrenOf(moof, 'traf')) {
    const tfhd = required(traf, 'tfhd');
    const index = tracks.findIndex((track) => track.id === tfhd.track_id);
    const track = tracks[index];
    const trex = track?.defaults;
    const has = (flag: number): boolean => (tfhd.flags & flag) !== 0;
    const usualTicks = has(TFHD.duration) ? tfhd.default_sample_duration : trex?.default_sample_duration;
    const usualBytes = has(TFHD.size) ? tfhd.default_sample_size : trex?.default_sample_size;
    const usualFlags = has(TFHD.flags) ? tfhd.default_sample_flags : trex?.default_sample_flags;
    const description = tfhd.default_sample_description_index || trex?.default_sample_description_index || 1;
    // With neither flag, a track's data follows that of the one before, so unplayed tracks are counted too.
    const base = has(TFHD.baseOffset) ? tfhd.base_data_offset : has(TFHD.baseIsMoof) ? offset : position;
    position = base;
    let tick = optional(traf, 'tfdt')?.baseMediaDecodeTime ?? ticks[index] ?? 0;

    for (const trun of childrenOf(traf, 'trun').map((bytes) => parse('trun', bytes))) {
      if (trun.flags & TRUN.dataOffset) position = base + trun.data_offset;
      for (let at = 0; at < trun.sample_count; at++) {
        const start = position;
        position += trun.sample_size[at] ?? usualBytes ?? 0;
        if (!track) continue;
        const duration = trun.sample_duration[at] ?? usualTicks ?? 0;
        const ownFlags =
          at === 0 && trun.flags & TRUN.firstFlags ? trun.first_sample_flags : trun.sample_flags[at];
        // Some writers store negative offsets in the unsigned form.
        const delay = (trun.sample_composition_time_offset[at] ?? 0) | 0;
        lists[index]!.push({
          start,
          end: position,
          decodeSeconds: tick / track.timescale + track.shiftSeconds,
          showSeconds: (tick + delay) / track.timescale + track.shiftSeconds,
          durationSeconds: duration / track.timescale,
          sync: track.kind === 'audio' || !((ownFlags ?? usualFlags ?? 0) & NOT_SYNC),
          description,
        });
        tick += duration;
      }
    }
    if (track) ticks[index] = tick;
  }
  return lists;
}

/** A `moof` header is followed by an `mfhd` box of 16 bytes. These 12 bytes do not occur by chance. */
const SIGNATURE = 'moof\0\0\0\x10mfhd';
export const SIGNATURE_BYTES = 16;

/** Where fragments begin in bytes from anywhere in a file. */
export function findFragments(bytes: Bytes): number[] {
  const found: number[] = [];
  const first = SIGNATURE.charCodeAt(0);
  for (let at = 3; (at = bytes.indexOf(first, at + 1)) >= 0;) {
    let matched = 1;
    while (matched < SIGNATURE.length && bytes[at + matched] === SIGNATURE.charCodeAt(matched)) matched++;
    if (matched === SIGNATURE.length) found.push(at - 4);
  }
  return found;
}

import { hasPathways } from '../pathways.js';
import type { Provenance, Reading, View } from '../stream-file.js';
import { entryFile } from '../unlisted-file.js';
import { parseM3u8, type M3u8 } from './m3u8.js';
import { listedCdnsOf, textOfPathway } from './pathways.js';
import { Playlist, type Shelf } from './playlist.js';

/** The playlist at which the stream begins. If it lists its own CDNs, each of them is read as a server's copy. */
export class EntryPlaylist extends Playlist {
  private latest: { list: M3u8; from: Provenance; nowMs: number } | undefined;

  constructor(
    shelf: Shelf,
    private readonly view: View,
  ) {
    super(shelf, entryFile(view.servers, view.includes));
  }

  override read(text: string, from: Provenance, playerPairs: string[], nowMs: number): Reading | undefined {
    const { servers, view } = this;
    const mayListCdns =
      text.includes('#EXT-X-STREAM-INF') && (servers.list.length === 1 || hasPathways(servers));
    if (mayListCdns) {
      const list = parseM3u8(text, from.finalUrl);
      const listed = listedCdnsOf(list, from.finalUrl);
      if (listed) view.onListedCdns(listed);
      if (listed && hasPathways(servers)) this.latest = { list, from, nowMs };
      else this.latest = undefined;
    }
    return (mayListCdns && this.readPathways()) || super.read(text, from, playerPairs, nowMs);
  }

  /** Returns the reading of the best pathway. */
  readPathways(): Reading | undefined {
    const { servers, latest } = this;
    if (!latest) return undefined;
    const { list, from, nowMs } = latest;
    const readings = servers.ranked.map((server) => {
      const { pathway } = servers.at(server);
      if (!pathway || !this.mayBeOn(server)) return undefined;
      return super.read(textOfPathway(list, from.finalUrl, pathway), { ...from, server }, [], nowMs);
    });
    return readings.find((reading) => reading && !reading.doubt);
  }
}

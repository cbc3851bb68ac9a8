import type { StreamFile } from '../addresses/stream-file.js';

/**
 * Two servers' playlists can match although each has its own keys or its own init sections. Only the player
 * finds that out, when a segment from one does not fit what it holds from the other.
 */
export class Mixing {
  /** The server of the latest segment that came without its own key or init section. */
  suspect: number | undefined;
  private readonly suppliers = new WeakMap<StreamFile, number>();

  /** A key or an init section has come. */
  noteCompanion(file: StreamFile, server: number): void {
    this.suppliers.set(file, server);
  }

  /** Returns whether the segment came from another server than one of its companions. */
  noteSegment(companions: StreamFile[], server: number): boolean {
    const isMixed = companions.some((file) => (this.suppliers.get(file) ?? server) !== server);
    if (isMixed) this.suspect = server;
    return isMixed;
  }
}

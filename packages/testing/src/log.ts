/** One request, updated while it runs. Times are those of `Date.now()`. */
export interface LoggedRequest {
  method: string;
  /** The path and query as they were sent. */
  url: string;
  /** Decoded, with its leading slash. */
  path: string;
  /** As sent, without the question mark. */
  query: string;
  /** The `Range` header. */
  range: string | null;
  /** Names are in lower case. */
  headers: Record<string, string>;
  /** `null` until the headers have been sent. */
  status: number | null;
  /** `'aborted'` means that the client went away, `'cut'` that the CDN ended it early. */
  outcome: 'pending' | 'complete' | 'aborted' | 'cut';
  startMs: number;
  endMs: number | null;
  /** Where the body starts in the file. */
  offset: number;
  /** Bytes of the body that were really sent. */
  bytesSent: number;
  /** When they were sent. */
  chunks: { atMs: number; bytes: number }[];
}

export function bytesBetween(requests: readonly LoggedRequest[], fromMs: number, toMs: number): number {
  let total = 0;
  for (const request of requests) {
    if ((request.endMs ?? Infinity) < fromMs || request.startMs >= toMs) continue;
    for (const { atMs, bytes } of request.chunks) if (atMs >= fromMs && atMs < toMs) total += bytes;
  }
  return total;
}

import type { Fragment, FragmentLoaderContext, LoaderConfiguration, LoaderContext } from 'hls.js';
import { MOST_AHEAD } from '../scheduler/work-ahead.js';
import type { DeliveredFile, FileRequest } from '../transport/job.js';
import type { Session } from './session.js';
import { requestOf } from './want.js';

/** A download that a loader can take over. The times are for hls.js, which measures the network by them. */
export interface Early {
  request: FileRequest;
  cancel(this: void): void;
  start: number;
  first: number;
  end?: number;
  file?: DeliveredFile;
}

/** By name, because a live playlist's fragments are made anew at each reload. */
const keyOf = ({ url, byteRangeStartOffset }: Fragment): string => url + byteRangeStartOffset;

/** Segments fetched before hls.js asks for them, which is how servers share files that cannot be split. */
export class EarlySegments {
  private readonly segments = new Map<string, Early>();

  constructor(private readonly session: Session) {}

  /** Asks for one more of the segments that follow `current`. */
  extend(current: Fragment, config: LoaderConfiguration): void {
    const { session, segments } = this;
    const { hls, delivery } = session;
    const details = hls.levels[current.level]?.details;
    const frag = details?.fragments[(current.sn as number) - details.startSN + segments.size + 1];
    const path = frag && delivery!.routes.pathOf(frag.url);
    if (!frag || frag.gap || !path || segments.size >= MOST_AHEAD || segments.has(keyOf(frag))) return;
    const context = { frag, rangeStart: frag.byteRangeStartOffset, rangeEnd: frag.byteRangeEndOffset };
    const leadMs = ((frag.start - current.start) * 1000) / session.speed;
    const request: FileRequest = {
      ...requestOf(session, context as FragmentLoaderContext, config, path, leadMs),
      onProgress: (bytes) => (early.first ||= bytes && performance.now()),
      onDone: (file) => ([early.file, early.end] = [file, performance.now()]),
      onFail: () => this.clear(),
    };
    const early: Early = { request, start: performance.now(), first: 0, cancel: delivery!.get(request) };
    segments.set(keyOf(frag), early);
  }

  /** Hands over the download for a load. If there is none, hls.js has gone elsewhere and the rest are dropped. */
  take(frag: Fragment, { rangeEnd }: LoaderContext): Early | undefined {
    const [[key, early] = []] = this.segments;
    if (key !== keyOf(frag) || early!.request.want.range?.end !== (rangeEnd || undefined))
      return this.clear();
    this.segments.delete(key);
    return early;
  }

  clear(): undefined {
    for (const { cancel } of this.segments.values()) cancel();
    this.segments.clear();
  }
}

import type {
  Fragment,
  FragmentLoaderContext,
  LoaderConfiguration,
  LoaderContext,
  PlaylistLoaderContext,
} from 'hls.js';
import type { Want } from '../scheduler/protocol.js';
import { desiredRate } from '../scheduler/renditions.js';
import type { FileRequest } from '../transport/job.js';
import type { Session } from './session.js';

const GIVE_UP_MS = 12_000;
const TRY_LOWER_MS = 5000;
const SMALL_FILE_BYTES = 4000;
/** Bytes a millisecond to expect of a first segment when nothing is declared: 2 Mbit/s and 128 kbit/s. */
const GUESSED_VIDEO_RATE = 250;
const GUESSED_AUDIO_RATE = 16;

export const playlistKey = (frag: Fragment): string => `${frag.type} ${frag.level}`;

/** The audio or video fragment that a load is for. Keys name a fragment too, but are not one. */
export function mediaFragmentOf(context: LoaderContext): Fragment | undefined {
  const { frag } = context as Partial<FragmentLoaderContext>;
  const isMedia = frag && !('keyInfo' in context) && frag.sn !== 'initSegment';
  return isMedia && (frag.type as string) !== 'subtitle' ? frag : undefined;
}

/**
 * Describes one hls.js load to the transport.
 *
 * @param leadMs How much later than the next segment it is needed.
 */
export function requestOf(
  session: Session,
  context: LoaderContext,
  config: LoaderConfiguration,
  path: string,
  leadMs = 0,
): Omit<FileRequest, `on${string}`> {
  const { frag } = context as Partial<FragmentLoaderContext>;
  const deadlineMs = (): number => performance.now() + session.slackMs(frag) + leadMs;
  return {
    path,
    want: wantOf(session, context, config, deadlineMs()),
    optionalHeaders: context.headers,
    inspect: (data) => session.inspector.inspect(context, path, data, performance.now()),
    deadlineMs,
  };
}

function wantOf(
  session: Session,
  context: LoaderContext,
  config: LoaderConfiguration,
  deadlineMs: number,
): Want {
  const { hls } = session;
  const { frag, part } = context as Partial<FragmentLoaderContext>;
  const want: Want = {
    range: context.rangeEnd ? { start: context.rangeStart ?? 0, end: context.rangeEnd } : undefined,
    deadlineMs,
    expectedBytes: SMALL_FILE_BYTES,
    // hls.js rounds the range of an encrypted init segment up, perhaps past the file's end.
    exact: frag?.sn !== 'initSegment',
    ...session.timing(0),
  };
  // A low-latency origin holds a part or a playlist back until the encoder has made it.
  if (part || /[?&]_HLS_msn=/.test(context.url)) {
    const details = hls.latestLevelDetails;
    const forPart = part || context.url.includes('_HLS_part=');
    want.pacedMs = ((forPart && details?.partTarget) || details?.targetduration || 6) * 1000;
  }

  const media = mediaFragmentOf(context);
  if (!media) {
    // Before anything has played, and for subtitles, an error serves the viewer better than a long wait.
    if (/manifest|subtitle/.test(`${context.type} ${frag?.type}`)) {
      want.giveUpAfterMs = Math.min(GIVE_UP_MS, config.loadPolicy.maxLoadTimeMs);
    }
    // One rendition may be broken at the origin. Only the lowest waits out what may be an outage.
    const level =
      (context.type as string) === 'level'
        ? (context as PlaylistLoaderContext).level
        : (frag?.type as string) === 'main' && !('keyInfo' in context) && frag!.level;
    if (hls.autoLevelEnabled && Number(level) > hls.minAutoLevel && !want.pacedMs)
      want.giveUpAfterMs = TRY_LOWER_MS;
    return { ...want, whole: true };
  }

  const isMain = (media.type as string) === 'main';
  const playingRate = isMain ? session.rateOf(hls.levels[media.level]) : 0;
  const rate =
    session.seenRates.get(playlistKey(media)) ??
    (playingRate || (isMain ? GUESSED_VIDEO_RATE : GUESSED_AUDIO_RATE));
  const seconds = (part ?? media).duration;
  const choices = session.choicesFor(media);
  const bestRate = session.rateOf(hls.levels[choices[choices.length - 1] ?? -1]);
  return {
    ...want,
    ...session.timing(seconds),
    expectedBytes: Math.ceil(rate * seconds * 1000),
    desiredBytesPerMs:
      choices.length > 1 && !session.preferCost ? desiredRate(playingRate, bestRate) : undefined,
    inRun: isMain && !part,
    spareBackups: session.preferCost && !part && choices.some((index) => index < media.level),
  };
}

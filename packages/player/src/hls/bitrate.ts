import type { AbrController, Events, FragLoadingData, Fragment, HlsConfig } from 'hls.js';
import type Hls from 'hls.js';
import { BITS_PER_SECOND } from '../core/pace.js';
import {
  ABANDONING_SPAN_MS,
  CHOOSING_SPAN_MS,
  choosingRate,
  fallbackRendition,
  type FallbackDelay,
} from '../scheduler/renditions.js';
import type { Session } from './session.js';

/** Before the first segment, the best rate of the last visit is a better guess than a fixed one. */
function startingEstimate({ hls, client }: Session): number {
  const delivery = client.stream?.delivery;
  if (!delivery || hls.latestLevelDetails || hls.userConfig.abrEwmaDefaultEstimate) return 0;
  const usable = delivery.scheduler.ranked.filter((server) => !server.rememberedDown);
  return BITS_PER_SECOND * Math.max(0, ...usable.map((server) => server.rememberedRate));
}

/**
 * hls.js still picks the rendition, but from what the servers can do together. Its own rule for abandoning a
 * segment is switched off, because it goes by the average so far and cannot know that help is coming.
 */
export function createAbrController(Base: HlsConfig['abrController'], session: Session): AbrController {
  const { pace } = session;
  class Controller extends Base {
    constructor(hls: Hls) {
      super(hls);
      this.combineRates();
    }

    override resetEstimator(estimate?: number): void {
      const before = this.bwEstimator;
      super.resetEstimator(estimate);
      if (this.bwEstimator !== before) this.combineRates();
    }

    protected override onFragLoading(event: Events.FRAG_LOADING, data: FragLoadingData): void {
      super.onFragLoading(event, data);
      const { frag, part } = data;
      if ((frag.type as string) !== 'main' || frag.sn === 'initSegment') return;
      session.loading = !part && session.find(frag.url) ? frag : undefined;
      // On the lowest rendition the rule abandons nothing, and only frees the choice of the next.
      if (session.loading && frag.level > session.hls.minAutoLevel) this.clearTimer();
    }

    private combineRates(): void {
      const estimator = this.bwEstimator;
      const observed = estimator.getEstimate.bind(estimator);
      estimator.getEstimate = (): number => {
        const { loading } = session;
        if (!loading || !session.delivery) return startingEstimate(session) || observed();
        const rate = choosingRate(
          session.delivery.scheduler.capacity(CHOOSING_SPAN_MS),
          observed() / BITS_PER_SECOND,
          pace.rateOf(session.hls.levels[loading.level]?.averageBitrate),
          pace.slackMs(),
          pace.timing(loading.duration),
          pace.preferCost,
        );
        return Math.max(1, rate * BITS_PER_SECOND);
      };
    }
  }
  return new Controller(session.hls);
}

/** Drops a segment for a lower rendition's when all the servers that may be used would bring it too late. */
export function abandonIfLate(
  session: Session,
  frag: Fragment,
  leftBytes: number,
  delay: FallbackDelay,
): void {
  const { hls, delivery, pace } = session;
  const lower = session.choicesFor(frag).filter((index) => index < frag.level);
  if (!delivery || lower.length === 0 || !hls.media) return;
  const capacity = delivery.scheduler.capacity(ABANDONING_SPAN_MS);
  const slackMs = pace.slackMs();
  const rates = lower.map((index) => pace.rateOf(hls.levels[index]?.averageBitrate));
  const choice = fallbackRendition(
    capacity,
    leftBytes,
    pace.rateOf(hls.levels[frag.level]?.averageBitrate),
    rates,
    slackMs,
    pace.timing(frag.duration),
    pace.preferCost,
  );
  const level = lower[delay.confirm(performance.now(), choice, slackMs)];
  if (level === undefined) return;
  hls.bandwidthEstimate = Math.max(1, capacity.bytesPerMs * BITS_PER_SECOND);
  hls.nextLoadLevel = hls.nextAutoLevel = level;
  frag.abortRequests();
  // Without this, hls.js waits for ever on an aborted first segment.
  hls.trigger('hlsFragLoadEmergencyAborted' as Events.FRAG_LOAD_EMERGENCY_ABORTED, {
    frag,
    part: null,
    stats: frag.stats,
  });
}

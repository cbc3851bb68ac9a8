import { BYTES_PER_MEGABIT, CDNS, type RunInfo, type Side, type Traffic } from '../../protocol.js';
import { create, find, setText, stamp, tint } from '../dom.js';
import { formatDollars, formatMegabytes, formatNumber } from '../format.js';
import { addScreen } from '../screen.js';
import { billOf } from './bill.js';
import { createChart } from './chart.js';
import { type Choices, ENGINES } from './engines.js';
import { meterFreezes } from './freeze-meter.js';
import { drawStrip } from './strip.js';

/** One segment's length, over which the bursts of a full buffer even out. */
const MEAN_SECONDS = 4;

/** One player in one run. */
export interface Attempt {
  hasStarted(): boolean;
  seek(seconds: number): void;
  /** `seconds` is the run's clock. */
  show(seconds: number, traffic: Traffic): void;
  summary(): string;
}

/** One player's column of the page. */
export interface Contestant {
  element: HTMLElement;
  video: HTMLVideoElement;
  /** Starts from nothing, and stops when `signal` aborts. */
  start(run: RunInfo, choices: Choices, signal: AbortSignal): Attempt;
}

function secondsAhead({ buffered, currentTime }: HTMLVideoElement): number {
  const ends = Array.from({ length: buffered.length }, (_, index) =>
    buffered.start(index) <= currentTime + 0.2 ? buffered.end(index) : 0,
  );
  return Math.max(currentTime, ...ends) - currentTime;
}

/** Returns the function that turns the CDNs' totals into their recent rates, in Mbit/s. */
function meterRates(): (seconds: number, traffic: Traffic) => number[] {
  const history = [{ seconds: 0, bytes: CDNS.map(() => 0) }];
  return (seconds, { cdns }) => {
    const bytes = cdns.map((cdn) => cdn.bytes);
    if (seconds > history.at(-1)!.seconds) history.push({ seconds, bytes });
    while (history.length > 2 && seconds - history[1]!.seconds >= MEAN_SECONDS) history.shift();
    const then = history[0]!;
    const span = Math.max(seconds - then.seconds, MEAN_SECONDS);
    return bytes.map((total, cdn) => (total - then.bytes[cdn]!) / span / BYTES_PER_MEGABIT);
  };
}

export function addContestant(parent: HTMLElement, side: Side): Contestant {
  const engine = ENGINES[side];
  const element = stamp('#contestant');
  const write = (selector: string, text: string): void => setText(find(selector, element), text);
  element.id = side;
  element.setAttribute('aria-label', engine.name);
  write('h2', engine.name);
  write('.note', engine.note);
  parent.append(element);

  const video = addScreen(find('.stage', element), `${engine.name} video`);
  const totals = CDNS.map(({ id, name }, cdn) => {
    const total = create('b');
    find('.legend', element).append(create('li', { class: id, style: tint(cdn) }, `${name} `, total));
    return total;
  });
  const rateChart = createChart(find('.rate-chart', element), {
    colours: CDNS.map((_, cdn) => `cdn-${cdn}`),
    height: 84,
    ticks: [0, 6, 12],
  });
  const bufferChart = createChart(find('.buffer-chart', element), {
    colours: ['buffer'],
    height: 80,
    ticks: [0, 10, 20],
    hasTimeAxis: true,
  });

  function showState(state: string, overlay: string): void {
    write('.state', (element.dataset.state = state));
    write('.overlay', overlay);
  }

  function start(run: RunInfo, choices: Choices, signal: AbortSignal): Attempt {
    const freezes = meterFreezes(video, signal);
    const ratesOf = meterRates();
    const watched = { seconds: 0, megabits: 0, position: 0 };
    let failure = '';
    let summary = '';
    const player = engine.start(video, run, choices, (why) => (failure = why));
    signal.addEventListener('abort', () => {
      player.destroy();
      showState('Stopped', '');
    });
    showState('Loading', '');
    rateChart.clear();
    bufferChart.clear();

    function show(seconds: number, traffic: Traffic): void {
      const frozen = freezes.read();
      const rendition = run.renditions.find(({ height }) => height === video.videoHeight);
      const playedSeconds = Math.max(0, video.currentTime - watched.position);
      watched.position = video.currentTime;
      watched.seconds += playedSeconds;
      watched.megabits += playedSeconds * (rendition?.megabitsPerSecond ?? 0);
      const mean = watched.seconds > 0 ? (watched.megabits / watched.seconds).toFixed(1) : '–';
      const isReduced = rendition !== undefined && rendition !== run.renditions[0];
      const { dollars, gb } = billOf(traffic);
      const bill = formatDollars(dollars, 2);

      const states = {
        Paused: video.paused,
        'Gave up': failure !== '',
        Frozen: frozen.isFrozen,
        Loading: !frozen.hasStarted || video.seeking,
        'Lower quality': isReduced,
      };
      const state = Object.entries(states).find(([, applies]) => applies)?.[0] ?? 'Playing';
      showState(state, failure ? `Gave up: ${failure}` : frozen.isFrozen ? 'Frozen' : '');
      write('.freezes b', String(frozen.count));
      write('.freezes small', `${frozen.seconds.toFixed(1)} s frozen`);
      write('.bitrate b', rendition?.megabitsPerSecond.toFixed(1) ?? '–');
      write('.bitrate small', `mean ${mean}`);
      write('.bill b', bill);
      write('.bill small', `${formatNumber(gb)} GB${gb > 1 ? ` at ${formatDollars(dollars / gb, 3)}` : ''}`);
      write('.buffer', `${secondsAhead(video).toFixed(0)} s`);
      find('.freezes', element).classList.toggle('bad', frozen.count > 0);
      find('.bitrate', element).classList.toggle('poor', isReduced);
      traffic.cdns.forEach(({ bytes }, cdn) => setText(totals[cdn]!, formatMegabytes(bytes)));

      drawStrip(find('.strip', element), run, traffic.ranges, video);
      rateChart.add(seconds, ratesOf(seconds, traffic));
      bufferChart.add(seconds, [secondsAhead(video)]);
      summary = `${engine.name}: ${frozen.seconds.toFixed(1)} s frozen, ${mean} Mbit/s, ${bill}.`;
    }

    return {
      hasStarted: () => freezes.read().hasStarted,
      seek(seconds) {
        freezes.excuseSeek();
        video.currentTime = watched.position = seconds;
      },
      show,
      summary: () => summary,
    };
  }

  return { element, video, start };
}

import { CDNS, type RunInfo, type SentRange } from '../../protocol.js';
import { create, find, setText, tint } from '../dom.js';
import { formatClock, formatNumber } from '../format.js';

const MIN_SEGMENT_PIXELS = 36;
const MIN_SEGMENTS = 5;
/** The share of the strip that lies ahead of the picture. */
const AHEAD = 0.55;

const percent = (share: number): string => `${(100 * share).toFixed(2)}%`;

/** In file order, with a CDN's adjoining ranges as one. */
function joined(ranges: SentRange[]): SentRange[] {
  const result: SentRange[] = [];
  for (const range of ranges.toSorted((a, b) => a.start - b.start)) {
    const last = result.at(-1);
    if (last?.cdn === range.cdn && range.start <= last.end) last.end = Math.max(last.end, range.end);
    else result.push({ ...range });
  }
  return result;
}

const describe = ({ cdn, start, end }: SentRange): string =>
  `${CDNS[cdn]!.name}: bytes ${formatNumber(start)} to ${formatNumber(end - 1)}`;

/** One box for each segment of each rendition, filled from left to right as its file is from start to end. */
function drawFile(box: HTMLElement, ranges: SentRange[]): void {
  const title = ranges.map(describe).join('\n');
  if (box.title === title) return;
  box.title = title;
  box.replaceChildren(
    ...ranges.map(({ cdn, start, end, fileBytes }) => {
      const place = `left: ${percent(start / fileBytes)}; width: ${percent((end - start) / fileBytes)}`;
      return create('i', { style: `${tint(cdn)}; ${place}` });
    }),
  );
}

/** Shows which CDN sent which bytes of the segments around the picture. */
export function drawStrip(
  strip: HTMLElement,
  run: RunInfo,
  ranges: SentRange[],
  video: HTMLVideoElement,
): void {
  const { renditions, segmentSeconds } = run;
  const grid = find('.files', strip);
  const count = Math.max(MIN_SEGMENTS, Math.floor(grid.clientWidth / MIN_SEGMENT_PIXELS));
  const position = video.currentTime / segmentSeconds;
  const total = Math.round(video.duration / segmentSeconds) || count;
  const first = Math.max(0, Math.min(Math.floor(position + count * AHEAD) + 1, total) - count);

  if (grid.childElementCount !== count * renditions.length) {
    grid.style.setProperty('--segments', String(count));
    grid.replaceChildren(...Array.from({ length: count * renditions.length }, () => create('span')));
    find('.lanes', strip).replaceChildren(
      ...renditions.map(({ megabitsPerSecond }) => create('span', {}, megabitsPerSecond.toFixed(1))),
    );
  }
  grid.querySelectorAll('span').forEach((box, index) => {
    const [segment, { name }] = [first + (index % count), renditions[Math.floor(index / count)]!];
    drawFile(box, joined(ranges.filter((range) => range.segment === segment && range.rendition === name)));
  });
  grid.style.setProperty('--playhead', percent((position - first) / count));
  setText(find('.from', strip), formatClock(first * segmentSeconds));
  setText(find('.to', strip), formatClock((first + count) * segmentSeconds));

  const showing = renditions.find(({ height }) => height === video.videoHeight)?.name;
  const now = ranges.filter(
    ({ segment, rendition }) => segment === Math.floor(position) && rendition === showing,
  );
  const sources = joined(now).map(describe).join('; ') || 'nothing yet';
  strip.setAttribute('aria-label', `The segment on screen came from ${sources}`);
}

import type { LoggedRequest } from '@multihome/testing';
import { SEGMENT_SECONDS, VIDEO_BYTES_PER_SECOND } from '@multihome/fixtures/test-media.js';
import type { Result } from './measure.js';
import { scenarioOf } from './play.js';
import { figure } from '../runner/table.js';

// Mid tones on no background: an image cannot know whether the page around it is light or dark.
const INK = '#777f8a';
const PRIMARY = '#3b82f6';
const BACKUP = '#e0790b';
const BUFFER = '#16a072';
const FREEZE = '#e5484d';

const WIDTH = 840;
const HEIGHT = 330;
const PANEL = { width: 370, lefts: [44, 460] };
const RATES = { top: 78, height: 140, most: 12, ticks: [0, 4, 8, 12], title: 'Mbit/s' };
const BUFFERED = { top: 238, height: 66, most: 22, ticks: [0, 8, 16], title: 'Buffer, s' };
const VIDEO_MEGABITS = (VIDEO_BYTES_PER_SECOND * 8) / 1e6;
const EDGE_SECONDS = 2;
const REACH_SECONDS = (SEGMENT_SECONDS + EDGE_SECONDS) / 2;

type Plot = typeof RATES;
type Point = [seconds: number, value: number];

const round = (value: number): number => Number(value.toFixed(1));
const text = (x: number, y: number, words: string | number, attributes = ''): string =>
  `<text x="${round(x)}" y="${round(y)}"${attributes && ` ${attributes}`}>${words}</text>`;
const steps = (end: number, step: number): number[] =>
  Array.from({ length: Math.floor(end / step) + 1 }, (_, index) => index * step);

/** A mean over about one segment's length, which evens out the player's bursts. Its edges are soft, against jitter. */
function megabitsAround(chunks: LoggedRequest['chunks'], atMs: number): number {
  const weight = (ms: number): number =>
    Math.min(1, Math.max(0, (REACH_SECONDS - Math.abs(ms) / 1000) / EDGE_SECONDS));
  const bytes = chunks.reduce((total, chunk) => total + chunk.bytes * weight(chunk.atMs - atMs), 0);
  return (bytes * 8) / 1e6 / SEGMENT_SECONDS;
}

/** Drops the points that lie on a straight line between their neighbours. */
function corners(points: Point[]): Point[] {
  return points.filter(([, value], index) => {
    const [before, after] = [points[index - 1], points[index + 1]];
    return !before || !after || Math.abs(before[1] + after[1] - 2 * value) > 1e-6;
  });
}

function panel(result: Result, left: number): string[] {
  const { startMs, requests, samples } = result.recording;
  const { durationSeconds, at } = scenarioOf(result.run);
  const x = (seconds: number): number => round(left + (PANEL.width * seconds) / durationSeconds);
  const y = (plot: Plot, value: number): number =>
    round(plot.top + plot.height * (1 - Math.min(value / plot.most, 1.05)));
  const trail = (plot: Plot, points: Point[]): string =>
    points.map(([seconds, value]) => `${x(seconds)} ${y(plot, value)}`).join(' ');
  const line = (plot: Plot, points: Point[], style: string): string =>
    `<path d="M${trail(plot, points)}" fill="none" ${style}/>`;
  const level = (value: number): Point[] => [
    [0, value],
    [durationSeconds, value],
  ];
  const band = (plot: Plot, upper: Point[], lower: Point[], style: string): string =>
    `<path d="M${trail(plot, [...upper, ...lower.toReversed()])}z" ${style}/>`;
  const grid = (plot: Plot): string[] =>
    plot.ticks.flatMap((tick) => [
      line(plot, level(tick), `stroke="${INK}" stroke-opacity="${tick ? 0.2 : 0.7}"`),
      text(left - 6, y(plot, tick) + 4, tick, 'text-anchor="end"'),
    ]);

  const seconds = steps(durationSeconds, 1);
  const sent = (log: readonly LoggedRequest[]): Point[] => {
    const chunks = log.flatMap((request) => request.chunks);
    // The last means would reach past the end of the run, and droop.
    const centreMs = (second: number): number =>
      startMs + Math.min(second, durationSeconds - REACH_SECONDS) * 1000;
    return seconds.map((second) => [second, megabitsAround(chunks, centreMs(second))]);
  };
  const primary = sent(requests.primary);
  const both = sent([...requests.primary, ...requests.backup]);
  const capacity = steps(durationSeconds, 0.25).map((s): Point => [
    s,
    at(s).primary.capacity * VIDEO_MEGABITS,
  ]);
  // The least of each second, so that no dip is lost between two points.
  const buffer = seconds.flatMap((second): Point[] => {
    const near = samples.filter(({ atMs }) => Math.abs(atMs - startMs - second * 1000) <= 500);
    return near.length > 0 ? [[second, Math.min(...near.map(({ bufferSeconds }) => bufferSeconds))]] : [];
  });
  const frozen = result.freezes.length > 0 ? `${figure(result.frozenSeconds, ' s')} frozen` : 'no freeze';
  const outcome = Number.isFinite(result.startSeconds) ? frozen : 'did not play';
  const bottom = y(BUFFERED, 0);
  return [
    text(left, 66, result.run.equals ? 'Equal backup' : 'Lower-priority backup', 'font-weight="600"'),
    text(
      x(durationSeconds),
      66,
      `${outcome}, ${figure(100 * result.backupShare, '%', 0)} from backup`,
      'text-anchor="end"',
    ),
    ...grid(RATES),
    ...grid(BUFFERED),
    band(RATES, primary, level(0), `fill="${PRIMARY}" fill-opacity=".85"`),
    band(RATES, both, primary, `fill="${BACKUP}" fill-opacity=".85"`),
    line(RATES, level(VIDEO_MEGABITS), `stroke="${INK}" stroke-dasharray="2 3"`),
    line(RATES, corners(capacity), `stroke="${INK}" stroke-width="1.25"`),
    band(BUFFERED, buffer, level(0), `fill="${BUFFER}" fill-opacity=".18"`),
    line(BUFFERED, buffer, `stroke="${BUFFER}" stroke-width="1.25"`),
    ...result.freezes.map(({ atSeconds, seconds: length }) => {
      const width = round(Math.max(1.5, x(length) - left));
      return `<rect x="${x(atSeconds)}" y="${BUFFERED.top}" width="${width}" height="${BUFFERED.height}" fill="${FREEZE}" fill-opacity=".6"/>`;
    }),
    ...steps(durationSeconds, 20).map((s) => text(x(s), bottom + 17, s ? s : '0 s', 'text-anchor="middle"')),
  ];
}

function legend(): string[] {
  const swatch = (colour: string): string =>
    `<rect x="4" y="-10" width="12" height="12" rx="2" fill="${colour}"/>`;
  const stroke = (style: string): string => `<path d="M0-4h16" stroke="${INK}" ${style}/>`;
  const entries: [number, string, string][] = [
    [0, swatch(PRIMARY), 'Sent by the primary'],
    [165, swatch(BACKUP), 'Sent by the backup, stacked'],
    [385, stroke('stroke-width="1.25"'), "The primary's capacity"],
    [570, stroke('stroke-dasharray="2 3"'), "The video's rate"],
  ];
  return entries.map(
    ([x, mark, words]) => `<g transform="translate(${x + 40} 40)">${mark}${text(22, 0, words)}</g>`,
  );
}

/** An SVG of one scenario: a run with a backup of lower priority beside one with an equal backup. */
export function drawChart(title: string, results: [Result, Result]): string {
  const axisTitle = ({ top, height, title: words }: Plot): string =>
    text(-top - height / 2, 14, words, 'transform="rotate(-90)" text-anchor="middle"');
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" ` +
      `font-family="system-ui,Helvetica,Arial,sans-serif" font-size="12" fill="${INK}" stroke-linejoin="round">`,
    `<title>${title}</title>`,
    text(44, 16, title, 'font-size="15" font-weight="600"'),
    ...legend(),
    axisTitle(RATES),
    axisTitle(BUFFERED),
    ...results.flatMap((result, index) => panel(result, PANEL.lefts[index] ?? 0)),
    '</svg>\n',
  ].join('\n');
}

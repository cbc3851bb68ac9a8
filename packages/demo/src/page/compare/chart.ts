import uPlot from 'uplot';
import { colour } from '../dom.js';

const SPAN_SECONDS = 60;

interface ChartOptions {
  /** One colour of the style sheet for each series, the lowest first. */
  colours: string[];
  height: number;
  /** The axis ends at the last tick, so that the two players' charts share a scale. */
  ticks: number[];
  hasTimeAxis?: boolean;
}

export interface Chart {
  add(seconds: number, values: number[]): void;
  clear(): void;
}

/** A stacked area chart of a run's last minute. */
export function createChart(
  element: HTMLElement,
  { colours, height, ticks, hasTimeAxis }: ChartOptions,
): Chart {
  const axis = {
    stroke: colour('muted'),
    font: `11px ${getComputedStyle(element).fontFamily}`,
    grid: { stroke: colour('edge'), width: 1 },
    ticks: { show: false },
    gap: 4,
  };
  const plot = new uPlot(
    {
      width: element.clientWidth,
      height,
      padding: [6, 12, hasTimeAxis ? 0 : 6, 0],
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: {
          time: false,
          range: (_, __, last) => [Math.max(0, last - SPAN_SECONDS), Math.max(last, SPAN_SECONDS)],
        },
        y: { range: [0, ticks.at(-1) ?? 1] },
      },
      axes: [
        {
          ...axis,
          size: hasTimeAxis ? 20 : 0,
          space: 44,
          incrs: [10, 20, 30, 60],
          values: (_, times) => times.map((at) => (hasTimeAxis ? `${at} s` : '')),
        },
        { ...axis, size: 24, splits: ticks },
      ],
      // The tallest stack is drawn first, and each lower one covers its own part of it.
      series: [
        {},
        ...colours.toReversed().map((name) => ({ fill: colour(name), width: 0, points: { show: false } })),
      ],
    },
    [[], ...colours.map(() => [])],
    element,
  );
  new ResizeObserver(() => {
    if (element.clientWidth > 0) plot.setSize({ width: element.clientWidth, height });
  }).observe(element);

  let rows: { seconds: number; stacks: number[] }[] = [];
  const draw = (): void =>
    plot.setData([
      rows.map(({ seconds }) => seconds),
      ...colours.map((_, index) => rows.map(({ stacks }) => stacks[index] ?? 0)),
    ]);
  return {
    add(seconds, values) {
      let total = 0;
      rows = rows.filter((row) => row.seconds > seconds - SPAN_SECONDS - 1 && row.seconds < seconds);
      rows.push({ seconds, stacks: values.map((value) => (total += value)).reverse() });
      draw();
    },
    clear() {
      rows = [];
      draw();
    },
  };
}

import uPlot from 'uplot';
import { colour } from './dom.js';

const SPAN_SECONDS = 60;

interface ChartOptions {
  /** One colour of the style sheet for each series, the lowest first. */
  colours: string[];
  height: number;
  /** The axis reaches at least this far, so that it does not jump about. */
  top: number;
}

/** A stacked area chart of the last minute. Returns the function that adds the present values. */
export function createChart(
  element: HTMLElement,
  { colours, height, top }: ChartOptions,
): (values: number[]) => void {
  const axis = {
    stroke: colour('muted'),
    grid: { stroke: colour('edge'), width: 1 },
    ticks: { show: false },
  };
  const plot = new uPlot(
    {
      width: element.clientWidth,
      height,
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: [-SPAN_SECONDS, 0] },
        y: { range: (_, __, most) => [0, Math.max(top, most * 1.05)] },
      },
      axes: [
        {
          ...axis,
          size: 28,
          space: 70,
          values: (_, ticks) => ticks.map((at) => (at ? `${-at} s ago` : 'now')),
        },
        { ...axis, size: 44, space: 20 },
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
  new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height })).observe(element);

  let rows: { seconds: number; stacks: number[] }[] = [];
  return (values) => {
    const now = performance.now() / 1000;
    let total = 0;
    rows.push({ seconds: now, stacks: values.map((value) => (total += value)).reverse() });
    rows = rows.filter(({ seconds }) => seconds > now - SPAN_SECONDS - 1);
    plot.setData([
      rows.map(({ seconds }) => seconds - now),
      ...colours.map((_, index) => rows.map(({ stacks }) => stacks[index] ?? 0)),
    ]);
  };
}

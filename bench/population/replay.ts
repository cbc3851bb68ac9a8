import type { Command, SchedulerEvent } from '../../packages/player/src/scheduler/protocol.js';
import { table } from '../cost/markdown.js';
import { CLIENTS, type ClientName } from './clients.js';
import { settingOf } from './conditions.js';
import { megabits, playedMs, shownBytes, type Setting } from './playback.js';
import { cdnsOf, type Publishing } from './publisher.js';
import { watch } from './study.js';
import { VIEW_MS, viewerOf, type Link, type Span } from './viewers.js';

const seconds = (ms: number): string => (ms / 1000).toFixed(2);
const spanText = ({ fromMs, toMs }: Span): string => `from ${seconds(fromMs)} to ${seconds(toMs)} s`;
const linkText = ({ medianRate, roundTripMs }: Link): string =>
  `${megabits(medianRate).toFixed(1)} Mbit/s, ${Math.round(roundTripMs)} ms`;

/** A line for an event or a command, unless it is one of those that come many times a second. */
export function describeEntry(nowMs: number, entry: SchedulerEvent | Command): string | undefined {
  const { type, ...rest } = entry;
  if (['bytes', 'tick', 'deadline'].includes(type)) return undefined;
  const text =
    entry.type === 'want'
      ? `${entry.download}: ${entry.want.expectedBytes} B, buffer ${seconds(entry.want.deadlineMs - nowMs)} s`
      : JSON.stringify(rest);
  return `${seconds(nowMs).padStart(7)} ${type} ${text}`;
}

/** One viewer's conditions and outcomes, then all that the default's scheduler was asked and decided. */
export function replay(
  { routers }: Publishing,
  names: ClientName[],
  seed: number,
  renditions: number,
): string {
  const viewer = viewerOf(seed);
  const { line, paths } = viewer;
  const cdns = cdnsOf(routers.active, viewer);
  const conditions = cdns.map((cdn, server) => {
    const incidents = paths[cdn].incidents.map(
      (own) => `; ${own.kind} (floor ${megabits(own.floorRate).toFixed(2)} Mbit/s) ${spanText(own)}`,
    );
    return `Server ${server}, ${cdn}: ${linkText(paths[cdn])}${incidents.join('')}`;
  });
  const rows = names.map((name) => {
    const { title, plan, play } = CLIENTS[name];
    const view = watch(play, settingOf(viewer, cdnsOf(routers[plan], viewer), renditions), seed);
    const rate = megabits(shownBytes(view, VIEW_MS) / playedMs(view, VIEW_MS)).toFixed(2);
    return [
      title,
      view.cause,
      seconds(view.startMs),
      seconds(view.frozenMs),
      rate,
      view.sentBytes.join(' / '),
    ];
  });

  const log: string[] = [];
  const trace: Setting['trace'] = (nowMs, entry) => {
    const text = describeEntry(nowMs, entry);
    if (text) log.push(text);
  };
  CLIENTS.default.play({ ...settingOf(viewer, cdns, renditions), trace }, seed);

  const dropout = line.dropout ? `; drops out ${spanText(line.dropout)}` : '';
  return [
    [
      `Viewer ${seed}, ${viewer.area.name}, ${line.kind} line: ${linkText(line)}${dropout}`,
      ...conditions,
    ].join('\n'),
    table(['Client', 'Cause of a freeze', 'Start, s', 'Frozen, s', 'Mbit/s', 'Bytes by server'], rows),
    log.join('\n'),
  ].join('\n\n');
}

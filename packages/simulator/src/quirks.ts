import type { SimulatedServer } from './network.js';
import type { Segment } from './viewer.js';

/** The ways in which a working server can depart from the textbook. */
export const QUIRKS = {
  'ignores ranges': { ranges: 'ignore' },
  'refuses ranges': { ranges: 'refuse' },
  'breaks on ranges': { ranges: 'break' },
  'shortens ranges': { longestRangeBytes: 250_000 },
  'hides Content-Range': { hidesContentRange: true },
  'hides and shortens': { hidesContentRange: true, longestRangeBytes: 250_000 },
  'states no length': { chunked: true },
  'cuts bodies': { cutAfterBytes: 500_000 },
  'has another file': { extraBytes: 188 },
  'has a shorter file': { extraBytes: -188 },
  'connects slowly': { handshakes: 2, slowStart: true },
} satisfies Record<string, Partial<SimulatedServer>>;

/** Says how a segment differs from one server's file, byte for byte, if it does. */
export function findWrongBytes({ pieces }: Pick<Segment, 'pieces'>): string | undefined {
  const fileBytes = pieces[0]?.flow.fileBytes;
  let next = 0;
  for (const { start, end, flow } of pieces) {
    if (start !== next || end <= start) return `bytes ${start} to ${end} follow byte ${next}`;
    if (start < flow.start || end > flow.position) return `bytes ${start} to ${end} were never sent`;
    if (flow.fileBytes !== fileBytes) return 'two different files were joined';
    next = end;
  }
  return next === fileBytes ? undefined : `${next} bytes of ${fileBytes}`;
}

import { MultihomeError } from '@multihome/manifest';
import type { ServedPlan } from './served-plan.js';

/**
 * Checks CDN ids and spells them as the plan does. A text has one id a line, and `#` starts a remark.
 * A misspelt id is refused, since whoever wrote it believes that the CDN is out of use.
 */
export function readDrained(list: string | readonly string[], plan: ServedPlan): Set<string> {
  const names =
    typeof list === 'string' ? list.split(/[\r\n]+/).map((line) => line.replace(/#.*/, '')) : list;
  const ids = plan.router.cdns.map(({ id }) => id);
  const drained = new Set<string>();
  for (const name of names.map((each) => each.trim()).filter(Boolean)) {
    const id = ids.find((each) => each.toLowerCase() === name.toLowerCase());
    if (id === undefined) {
      const message = `Cannot drain "${name.slice(0, 100)}": the plan's CDNs are ${ids.join(', ')}.`;
      throw new MultihomeError('drain-invalid', message);
    }
    drained.add(id);
  }
  return drained;
}

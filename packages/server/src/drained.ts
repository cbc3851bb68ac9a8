import type { ServedPlan } from './served-plan.js';

/** All the CDNs to keep viewers off, and when that was decided. Instances keep the latest. */
export interface Drains {
  names: string[];
  atMs: number;
}

/** Two of the same millisecond are ordered by their names, so that every instance keeps the same one. */
export const isLater = (drains: Drains, than: Drains): boolean =>
  drains.atMs === than.atMs ? drains.names.join() > than.names.join() : drains.atMs > than.atMs;

/** Takes a list of CDN ids, or a text with one a line in which `#` starts a remark. */
export function drainNames(list: string | readonly string[]): string[] {
  const lines =
    typeof list === 'string' ? list.split(/[\r\n]+/).map((line) => line.replace(/#.*/, '')) : list;
  return lines.map((line) => line.trim()).filter(Boolean);
}

/**
 * Spells the names as the plan does. An unknown one is no error: a drained CDN is often dropped from the
 * next plan, and that must not stop the other drains, or a restart.
 */
export function findDrained(
  names: readonly string[],
  plan: ServedPlan,
): { drained: Set<string>; warning?: string } {
  const ids = plan.router.cdns.map(({ id }) => id);
  const find = (name: string): string | undefined =>
    ids.find((id) => id.toLowerCase() === name.toLowerCase());
  const drained = new Set(names.flatMap((name) => find(name) ?? []));
  const unknown = names.filter((name) => !find(name)).join(', ');
  if (!unknown) return { drained };
  return {
    drained,
    warning: `Cannot drain ${unknown.slice(0, 200)}: the plan's CDNs are ${ids.join(', ')}.`,
  };
}

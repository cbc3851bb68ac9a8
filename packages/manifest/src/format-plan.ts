import type { Plan } from './plan.js';

/** A plan's file: JSON with one line for each CDN, rule, route, area and exception, so that it diffs well. */
export function formatPlan(plan: Plan): string {
  const json = JSON.stringify;
  const lines = (items: string[]): string => (items.length ? `\n    ${items.join(',\n    ')}\n  ` : '');
  const list = (items: unknown[]): string => `[${lines(items.map((item) => json(item)))}]`;
  const areas = Object.entries(plan.defaults.areas).map(([code, area]) => `${json(code)}: ${json(area)}`);
  return `{
  "version": ${plan.version},
  "target": ${plan.target},
  "clients": ${json(plan.clients)},
  "cdns": ${list(plan.cdns)},
  "rules": ${list(plan.rules)},
  "routes": ${list(plan.routes)},
  "defaults": {"cdns": ${json(plan.defaults.cdns)}, "areas": {${lines(areas)}}},
  "exceptions": ${list(plan.exceptions)}
}
`;
}

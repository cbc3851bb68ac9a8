import { areaCode } from './area.js';
import type { Field } from './field.js';
import { parseManifest } from './manifest.js';
import type { PlanServer } from './plan.js';

/** Fields that only the player has a use for, and what the manifest format wants of them. */
const PASSED_ON = {
  headers: 'an object of header names with one-line ASCII values',
  credentials: 'omit, same-origin or include',
};

function fitsManifest(server: object): boolean {
  try {
    parseManifest({ version: 1, path: '-', servers: [{ ...server, cdn: '-', priority: 0 }] });
    return true;
  } catch {
    return false;
  }
}

/** Checks a CDN's servers. One without an id is named after the CDN. */
export function readServers(list: Field, cdnId: string, takenIds: Set<string>): PlanServer[] {
  return list.items(1, 1000).map((field, index) => {
    const id = field.get('id').absent ? `${cdnId}-${index + 1}` : field.get('id').text();
    if (takenIds.has(id)) field.fail(`has the id "${id}", which another server has`);
    takenIds.add(id);
    const baseUrl = field.get('baseUrl').text();
    if (!/^https?:\/\/[^?#]+$/i.test(baseUrl) || !URL.canParse(baseUrl)) {
      field.get('baseUrl').expected('an http or https URL without "?" or "#" (a token goes in query)');
    }
    const server: PlanServer = { id, baseUrl: new URL(baseUrl).href };
    const areas = field.get('areas');
    if (!areas.absent) server.areas = areas.items().map((area) => areaCode(area.text()));
    const query = field.get('query');
    if (!query.absent && query.value !== '') server.query = query.text().replace(/^\?/, '');
    for (const [key, expected] of Object.entries(PASSED_ON)) {
      const { absent, value } = field.get(key);
      if (absent) continue;
      if (!fitsManifest({ ...server, [key]: value })) field.get(key).expected(expected);
      Object.assign(server, { [key]: value });
    }
    return server;
  });
}

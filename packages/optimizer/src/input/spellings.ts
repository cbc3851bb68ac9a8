import { servedPath } from '@multihome/manifest';
import { formatCount } from '../wording.js';
import type { DemandTable } from './demand-table.js';
import { Rewrite } from './rewrite.js';

/** A query is usually a viewer's token, which has no place in a plan or a message. */
const withoutQuery = (name: string): string => name.replace(/(?!^)[?#].*/s, '');

/** Makes one object of the names that a server takes for one file, such as `/a.mp4?token=1` and `a.mp4`. */
export function mergeSpellings(table: DemandTable): DemandTable {
  const { objects } = table;
  const paths = Array.from({ length: objects.size }, (_, id) => servedPath(objects.name(id)));
  const chosen = new Map<string, string>();
  paths.forEach((path, id) => {
    const name = withoutQuery(objects.name(id));
    const rival = chosen.get(path);
    // The shortest is the plainest. Ties go by spelling, so that the order of the rows does not matter.
    const isBetter = !rival || name.length < rival.length || (name.length === rival.length && name < rival);
    if (isBetter) chosen.set(path, name);
  });
  const names = paths.map((path) => chosen.get(path)!);
  const renamed = names.filter((name, id) => name !== objects.name(id));
  if (renamed.length === 0) return table;

  const rewrite = new Rewrite(table);
  names.forEach((name, id) => rewrite.copy(id, name));
  return rewrite.finish([
    `A query, or another spelling of a path, does not make another object: ` +
      `${formatCount(renamed.length)} of the demand's names counted as their plain file, such as "${renamed[0]}".`,
  ]);
}

/** The number of the object that a name stands for, or -1. */
export function findObject({ objects }: DemandTable, name: string): number {
  const exact = objects.find(name);
  if (exact >= 0) return exact;
  const path = servedPath(name);
  for (let id = 0; id < objects.size; id++) if (servedPath(objects.name(id)) === path) return id;
  return -1;
}

import { NameTable } from './name-table.js';
import type { PlanException } from './plan.js';
import { servedPath } from './rules.js';
import type { Steps } from './steps.js';

type Exception = Omit<PlanException, 'objects'>;
type Finder = (object: string) => Exception | undefined;

const NAMES_A_STEP = 2000;

/** Its own function, so that what it returns does not hold on to the parsed names. */
function finder(names: NameTable, owners: Uint32Array, exceptions: Exception[]): Finder {
  const find: Finder = (name) => {
    const id = names.find(name);
    return id < 0 ? undefined : exceptions[owners[id]!];
  };
  return (object) => {
    const path = servedPath(object);
    return find(object) ?? (path === object ? undefined : find(path));
  };
}

/**
 * Returns a function that finds an object's exception under any spelling of its name: the demand may have
 * had `/a%20b.mp4?token=1`, and a viewer ask for `a b.mp4`. A name that the plan lists as it is comes first.
 */
export function* indexExceptions(exceptions: PlanException[]): Steps<Finder> {
  const names = new NameTable();
  const listed = exceptions.reduce((sum, { objects }) => sum + objects.length, 0);
  const owners = new Uint32Array(2 * listed);
  let done = 0;
  for (const [index, { objects }] of exceptions.entries()) {
    for (const object of objects) {
      owners[names.add(object)] = index;
      const path = servedPath(object);
      if (path !== object && names.find(path) < 0) owners[names.add(path)] = index;
      if (++done % NAMES_A_STEP === 0) yield;
    }
  }
  const withoutNames = exceptions.map(({ cdns, routes, profiles }) => ({ cdns, routes, profiles }));
  return finder(names, owners.slice(0, names.size), withoutNames);
}

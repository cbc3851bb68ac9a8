import { statSync } from 'node:fs';
import { drainNames, type Service } from '@multihome/server';
import { readDrainFile } from '../files/plan-file.js';

/**
 * Returns a function that hands a drain file to the service. Instances share the latest decision, and only a
 * change to the file is one: a restart or a SIGHUP must not undo what was decided on another machine.
 */
export function drainLoader(service: () => Service): (path: string) => Promise<void> {
  let loaded: string | undefined;
  return async (path) => {
    const file = statSync(path, { throwIfNoEntry: false });
    // No file means that nothing is drained.
    const names = file ? drainNames(await readDrainFile(path)) : [];
    const version = `${file?.mtimeMs} ${names.join()}`;
    if (loaded === undefined) {
      // A new machine's file is empty because nobody has touched it.
      if (file && names.length > 0) service().setDrained(names, Math.max(1, file.mtimeMs));
    } else if (version !== loaded) {
      service().setDrained(names);
    }
    loaded = version;
  };
}

import { readFileSync, readdirSync } from 'node:fs';
import { join, sep } from 'node:path';

const SOURCE = 'packages/player/src';
/** The scheduler has no I/O, so these are the only objects from elsewhere that it touches. */
const BUILT_INS = [
  Array,
  Array.prototype,
  Map.prototype,
  Set.prototype,
  Math,
  Number,
  Object,
  String.prototype,
];

/** Bundled code that reads JSON or calls the browser by names which the player's own source may lack. */
const FOREIGN = [
  '../../manifest/src/manifest.ts',
  '../../manifest/src/report.ts',
  '../../../node_modules/idb-keyval/dist/index.js',
];

const wordsOf = (files: string[]): string[] =>
  files.flatMap(
    (file) =>
      readFileSync(join(SOURCE, file), 'utf8')
        .replace(/\/\*[^]*?\*\/|\/\/.*/g, '')
        .match(/[A-Za-z]\w{3,}/g) ?? [],
  );

/**
 * The property names that the script may shorten: those that only the scheduler uses. Its protocol is left
 * alone, because the MP4 chunk is minified separately and speaks it too.
 */
export function schedulerOnlyNames(): RegExp {
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter(
    (file) => /(?<!\.test)\.ts$/.test(file) && !file.startsWith('simulator'),
  );
  const isInner = (file: string): boolean =>
    file.startsWith(`scheduler${sep}`) && !file.endsWith('protocol.ts');
  const outer = new Set(wordsOf([...FOREIGN, ...files.filter((file) => !isInner(file))]));
  const names = wordsOf(files.filter(isInner)).filter(
    (name) => !outer.has(name) && !BUILT_INS.some((object) => name in object),
  );
  return new RegExp(`^(${[...new Set(names)].join('|')})$`);
}

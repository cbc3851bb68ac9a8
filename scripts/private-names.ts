import { readFileSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const require = createRequire(import.meta.url);
const SOURCE = 'packages/player/src';
/** Files whose names are met outside the script: by pages, in storage, in reports or in the MP4 chunk. */
const OPEN =
  /^(mp4|reports)\b|\b(errors|events|index|job|memory|options|player|protocol|start-players|stats)\.ts$/;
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

const wordsOf = (files: string[]): string[] =>
  files.flatMap(
    (file) =>
      readFileSync(file, 'utf8')
        .replace(/\/\*[^]*?\*\/|^\s*\/\/.*/gm, '')
        .match(/[A-Za-z]\w{3,}/g) ?? [],
  );

/** TypeScript's declarations of the language and the browser. */
function platformFiles(): string[] {
  const compiler = createRequire(require.resolve('typescript/package.json')).resolve(
    `@typescript/typescript-${process.platform}-${process.arch}/package.json`,
  );
  const directory = join(dirname(compiler), 'lib');
  return readdirSync(directory)
    .filter((file) => file.endsWith('.d.ts'))
    .map((file) => join(directory, file));
}

/** The property names that the script may shorten, because nothing outside it knows them. */
export function privateNames(): RegExp {
  const files = readdirSync(SOURCE, { recursive: true, encoding: 'utf8' }).filter(
    (file) => /(?<!\.test)\.ts$/.test(file) && !file.startsWith('simulator'),
  );
  const wordsIn = (isChosen: (file: string) => boolean): string[] =>
    wordsOf(files.filter(isChosen).map((file) => join(SOURCE, file)));
  const open = new Set([
    ...wordsIn((file) => OPEN.test(file)),
    ...wordsOf(['packages/manifest/src/manifest.ts', 'packages/manifest/src/report.ts']),
    ...wordsOf(['node_modules/idb-keyval/dist/index.js']),
  ]);
  const declared = new Set(wordsOf([...platformFiles(), 'node_modules/hls.js/dist/hls.d.ts']));
  const outsideScheduler = new Set(wordsIn((file) => !file.startsWith('scheduler')));
  const isForeign = (name: string): boolean =>
    outsideScheduler.has(name) ? declared.has(name) : BUILT_INS.some((object) => name in object);
  const names = wordsIn(() => true).filter((name) => !open.has(name) && !isForeign(name));
  // RxJS marks its own private members with an underscore.
  return new RegExp(`^(${[...new Set(names)].join('|')}|_[a-z]\\w+)$`);
}

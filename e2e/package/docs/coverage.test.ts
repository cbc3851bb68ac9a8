import { expect, test } from 'vitest';
import { idleProgram } from '../command-line.js';
import { CHECKOUT, entryPoints, readText } from '../package-json.js';
import { filesIn, pages, readPage } from './manual.js';

/** Where each entry point's options are explained, besides docs/api.md. */
const PAGES = {
  multihome: 'docs/player.md',
  'multihome/hls': 'docs/player.md',
  'multihome/shaka': 'docs/player.md',
  'multihome/server': 'docs/service.md',
  'multihome/testing': 'docs/testing.md',
};

const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, found]) => found);

/** The names that the pages set in code type. Samples do not count: they use a name without explaining it. */
const namesIn = (list) =>
  list.flatMap(({ tokens }) =>
    tokens.flatMap(({ type, text }) => (type === 'codespan' ? (text.match(/[\w$-]+/g) ?? []) : [])),
  );

function expectDocumented(names, list) {
  expect(names).not.toEqual([]);
  const known = namesIn(list);
  const missing = [...new Set(names)].filter((name) => !known.includes(name));
  expect(missing, `missing from ${list.map(({ path }) => path).join(', ')}`).toEqual([]);
}

/** The quoted or bare keys of a constant in the source. */
const keysOf = (path, name) =>
  matches(readText(CHECKOUT, path).split(`const ${name} = {`)[1].split('\n}')[0], /^ {2}'?([a-z-]+)'?:/gm);

const source = filesIn('packages')
  .filter((path) => /\/src\/.*(?<!\.test)\.ts$/.test(path) && !path.startsWith('packages/demo'))
  .map((path) => readText(CHECKOUT, path))
  .join('\n');

test('docs/api.md lists every error code, and no other', () => {
  const raised = [
    ...matches(source, /(?:MultihomeError|playerError|\bfault)\(\s*'([a-z-]+)'/g),
    ...matches(source, /new Field\([^,]+, '([a-z-]+)'/g),
    ...matches(/type PlayerErrorCode =[^]*?';/.exec(source)[0], /\| '([a-z-]+)'/g),
  ];
  const [, section] = readText(CHECKOUT, 'docs/api.md').split('\n## Error codes');
  const listed = matches(section, /^\| `([a-z-]+)`/gm);
  expect(new Set(listed)).toEqual(new Set(raised));
});

test("the service's refusals and the doctor's findings are documented", () => {
  expectDocumented(keysOf('packages/server/src/refusal.ts', 'STATUSES'), [readPage('docs/service.md')]);
  expectDocumented(keysOf('packages/cli/src/doctor/findings.ts', 'CATALOGUE'), [
    readPage('docs/cdn-setup.md'),
  ]);
});

test('every command and flag is documented', () => {
  const { commands } = idleProgram();
  const flags = commands.flatMap(({ options }) => options.map(({ long }) => long));
  expectDocumented([...commands.map((command) => command.name()), ...flags], pages);
});

// These read the checked-in reports, which another test keeps true.
for (const { name } of entryPoints) {
  test(`the exports, options and events of ${name} are documented`, () => {
    const report = readText(CHECKOUT, `e2e/package/api/${name.replace('/', '-')}.md`);
    const api = readPage('docs/api.md');
    expectDocumented(matches(report, /^export (?:function|const|class) (\w+)/gm), [api]);

    const settings =
      /^(?:export )?interface (?:\w*Options|\w*EventMap|Source|Conditions|Behaviour)\b([^]*?)^}/gm;
    const fields = matches(report, settings).flatMap((body) => matches(body, /^ {4}'?([\w-]+)'?\??:/gm));
    if (fields.length > 0) expectDocumented(fields, PAGES[name] ? [api, readPage(PAGES[name])] : [api]);
  });
}

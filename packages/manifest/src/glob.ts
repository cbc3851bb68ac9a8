// Written here because the libraries measure badly for code that runs at an edge, on names that viewers choose.
// picomatch 4 takes over 10 s to match `*-*-*-*.mp4` against 500 hyphens. minimatch 11 is quick, but is 14 kB
// gzipped against 0.8. Neither lets `movies/**.mp4` cross folders, so stored licences would silently change.

type Single = { literal: string } | { oneOf: RegExp };
/** Any characters within a folder (`*`), any at all (`**`), or any number of whole folders. */
type Run = '*' | '**' | 'folders';
type Token = Single | Run;

export interface Glob {
  /** Every name that matches starts with this. */
  prefix: string;
  test(name: string): boolean;
}

const MAX_ALTERNATIVES = 1000;

function expandBraces(pattern: string): string[] {
  const done: string[] = [];
  const pending = [pattern];
  for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
    const [, before, list, after] = /^(.*?)\{([^{}]*,[^{}]*)\}(.*)$/s.exec(next) ?? [];
    if (list === undefined) done.push(next);
    else pending.push(...list.split(',').map((item) => `${before}${item}${after}`));
    if (done.length + pending.length > MAX_ALTERNATIVES) throw new RangeError('Too many alternatives');
  }
  return done;
}

function tokenize(pattern: string): Token[] {
  const parts = pattern.match(/\\.|(?<=^|\/)\*\*\/|\*+|\[[!^]?[^\]/]+\]|./gsu) ?? [];
  return parts.map((part): Token => {
    if (part === '**/') return 'folders';
    if (part.startsWith('*')) return part === '*' ? '*' : '**';
    if (part === '?') return { oneOf: /[^/]/u };
    if (/^\[./.test(part)) return { oneOf: new RegExp(`(?!/)${part.replace('[!', '[^')}`, 'u') };
    return { literal: part.replace(/^\\(?=.)/s, '') };
  });
}

/** Where in the name a run can end, if it starts at any of `starts`. Both are ascending. */
function endsOfRun(run: Run, characters: string[], starts: number[]): number[] {
  const ends: number[] = [];
  let nextStart = 0;
  let isRunning = false;
  for (let at = starts[0]!; at <= characters.length; at++) {
    const startsHere = starts[nextStart] === at;
    if (startsHere) nextStart++;
    const mayEndHere = run !== 'folders' || characters[at - 1] === '/';
    if (startsHere || (isRunning && mayEndHere)) ends.push(at);
    const mayGoOn = run !== '*' || characters[at] !== '/';
    isRunning = (isRunning || startsHere) && mayGoOn;
  }
  return ends;
}

function isMatch(token: Single, character: string | undefined): boolean {
  if (character === undefined) return false;
  return 'literal' in token ? character === token.literal : token.oneOf.test(character);
}

/** Tracks every position that the pattern so far can reach, so that it never backtracks. */
function matches(tokens: Token[], name: string): boolean {
  const characters = Array.from(name);
  let reached = [0];
  for (const token of tokens) {
    reached =
      typeof token === 'string'
        ? endsOfRun(token, characters, reached)
        : reached.filter((at) => isMatch(token, characters[at])).map((at) => at + 1);
    if (reached.length === 0) return false;
  }
  return reached.at(-1) === characters.length;
}

/** One glob for each alternative of `{a,b}`. Throws on a malformed `[...]` or too many alternatives. */
export function compileGlob(pattern: string): Glob[] {
  return expandBraces(pattern.replace(/^(\.?\/)+/, '')).map((alternative) => {
    const tokens = tokenize(alternative);
    const literals = tokens.map((token) =>
      typeof token === 'object' && 'literal' in token ? token.literal : '',
    );
    const wild = literals.indexOf('');
    const prefix = literals.slice(0, wild < 0 ? undefined : wild).join('');
    if (wild < 0) return { prefix, test: (name) => name === prefix };
    const rest = tokens.slice(wild);
    if (rest.length === 1 && rest[0] === '**') return { prefix, test: (name) => name.startsWith(prefix) };
    const suffix = literals.slice(literals.lastIndexOf('') + 1).join('');
    return {
      prefix,
      test: (name) =>
        name.startsWith(prefix) && name.endsWith(suffix) && matches(rest, name.slice(prefix.length)),
    };
  });
}

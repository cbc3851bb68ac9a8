/** One character, or a run of them: within a folder (`*`), across folders (`**`), or whole folders. */
type Token = { literal: string } | { oneOf: RegExp } | '*' | '**' | 'folders';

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

/**
 * Tracks every position that the pattern so far can reach. Viewers choose the names, and a regular
 * expression with several stars could be made to backtrack for minutes.
 */
function matches(tokens: Token[], name: string): boolean {
  const characters = Array.from(name);
  let reached = [0];
  for (const token of tokens) {
    const next: number[] = [];
    if (typeof token === 'object') {
      for (const at of reached) {
        const character = characters[at];
        if (character === undefined) continue;
        if ('literal' in token ? character === token.literal : token.oneOf.test(character)) next.push(at + 1);
      }
    } else {
      let running = false;
      for (let at = reached[0]!, index = 0; at <= characters.length; at++) {
        const starts = reached[index] === at;
        if (starts) index++;
        if (starts || (running && (token !== 'folders' || characters[at - 1] === '/'))) next.push(at);
        running = (running || starts) && (token !== '*' || characters[at] !== '/');
      }
    }
    if (next.length === 0) return false;
    reached = next;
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

import type { Steps } from '@multihome/manifest';

/** `JSON.parse` takes about a millisecond over this many characters. */
const PIECE_LENGTH = 65_536;
/** A plan is no deeper. Below this, a value is parsed whole, whatever its size. */
const MAX_DEPTH = 8;

const [QUOTE, COMMA, BACKSLASH] = [0x22, 0x2c, 0x5c];
const opens = (code: number): boolean => code === 0x5b || code === 0x7b;
const closes = (code: number): boolean => code === 0x5d || code === 0x7d;

/** What may precede the bracket of a member's value. */
const MEMBER_START = /[ \t\r\n]*(?:("(?:[^"\\]|\\.)*")[ \t\r\n]*:[ \t\r\n]*)?(?=[[{])/y;
const SPACE = /[ \t\r\n]*/y;

function afterSpace(text: string, at: number): number {
  SPACE.lastIndex = at;
  return SPACE.test(text) ? SPACE.lastIndex : at;
}

function malformed(): never {
  throw new SyntaxError('The JSON is malformed.');
}

/**
 * Where a run of whole members that begins at `start` ends: at their container's closing bracket, or else at the
 * last comma within `length`. It is -1 if the first member alone is longer.
 */
function endOfRun(text: string, start: number, length: number): number {
  let comma = -1;
  let depth = 0;
  let inString = false;
  for (let at = start, end = Math.min(text.length, start + length); at < end; at++) {
    const code = text.charCodeAt(at);
    if (inString) {
      if (code === BACKSLASH) at++;
      else inString = code !== QUOTE;
    } else if (code === QUOTE) inString = true;
    else if (opens(code)) depth++;
    else if (closes(code) && --depth < 0) return at;
    else if (code === COMMA && depth === 0) comma = at;
  }
  return comma;
}

/** Parses the list or object whose bracket is at `start`, and says where it ends. */
function* container(text: string, start: number, depth: number, length: number): Steps<[unknown, number]> {
  const isList = text[start] === '[';
  const [open, close] = isList ? '[]' : '{}';
  /** Items, or pairs of a key and a value. */
  const members: unknown[] = [];
  let at = start;
  do {
    const from = at + 1;
    at = endOfRun(text, from, length);
    MEMBER_START.lastIndex = from;
    const large = at < 0 && depth < MAX_DEPTH ? MEMBER_START.exec(text) : null;
    if (large) {
      const [lead, key] = large;
      if (isList !== (key === undefined)) malformed();
      const [value, end] = yield* container(text, from + lead.length, depth + 1, length);
      members.push(key === undefined ? value : [JSON.parse(key), value]);
      at = afterSpace(text, end);
    } else {
      for (let more = 2 * length; at < 0; more *= 2) {
        at = endOfRun(text, from, more);
        if (at < 0 && from + more >= text.length) malformed();
      }
      const run = JSON.parse(`${open}${text.slice(from, at)}${close}`) as unknown[];
      const parsed = isList ? run : Object.entries(run);
      if (parsed.length === 0 && (text[at] === ',' || members.length > 0)) malformed();
      for (const member of parsed) members.push(member);
    }
    yield;
  } while (text[at] === ',');
  if (text[at] !== close) malformed();
  return [isList ? members : Object.fromEntries(members as [string, unknown][]), at + 1];
}

/** `JSON.parse`, a piece at a time. Only the commas and brackets between the pieces are checked here. */
export function* parseJsonInSteps(text: string, pieceLength = PIECE_LENGTH): Steps<unknown> {
  const start = afterSpace(text, 0);
  if (!opens(text.charCodeAt(start))) return JSON.parse(text);
  const [value, end] = yield* container(text, start, 0, pieceLength);
  return afterSpace(text, end) === text.length ? value : malformed();
}

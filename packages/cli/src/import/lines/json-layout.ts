import { bind, type FieldMap } from './formats.js';
import { compileLayout, literal, type Layout } from './layout.js';

const STRING_BODY = String.raw`[^"\\]*(?:\\.[^"\\]*)*`;
const BARE = String.raw`[^\s",:[\]{}]+`;
const TOKEN = new RegExp(`"(${STRING_BODY})"(\\s*:)?|${BARE}|[[\\]{}]`, 'g');
const MAX_VALUES = 2000;
/** Google writes no field whose value is 0. */
const OMITTED_IF_ZERO = ['httpRequest.responseSize'];

/** A JSON line without its values. */
export interface Skeleton {
  /** Each value's dotted name. */
  names: string[];
  /** The text before each value, and after the last. A string's quotes are part of it. */
  between: string[];
}

function unescape(value: string): string {
  if (!value.includes('\\')) return value;
  try {
    return JSON.parse(`"${value}"`) as string;
  } catch {
    return value;
  }
}

/** Undefined unless the line ends in a whole object. What comes before that, such as a syslog prefix, is ignored. */
export function skeletonOf(line: string): Skeleton | undefined {
  const start = line.indexOf('{');
  if (start < 0) return undefined;
  const text = line.slice(start).replace(/\}[\s,]*$/, '}');
  try {
    JSON.parse(text);
  } catch {
    return undefined;
  }
  const skeleton: Skeleton = { names: [], between: [] };
  const keys: string[] = [];
  let done = 0;
  for (const { 0: token, 1: body, 2: colon, index } of text.matchAll(TOKEN)) {
    if (colon) keys[keys.length - 1] = unescape(body!);
    else if (token === '{' || token === '[') keys.push('');
    else if (token === '}' || token === ']') keys.pop();
    else {
      const quote = body === undefined ? 0 : 1;
      skeleton.names.push(keys.filter(Boolean).join('.'));
      skeleton.between.push(text.slice(done, index + quote));
      done = index + token.length - quote;
    }
  }
  skeleton.between.push(text.slice(done));
  return skeleton.names.length > MAX_VALUES ? undefined : skeleton;
}

export function jsonLayout({ names, between }: Skeleton, mapped: FieldMap): Layout | undefined {
  const binding = bind(names, mapped) ?? bind([...names, ...OMITTED_IF_ZERO], mapped);
  const valueAfter = (text: string): string => (text.endsWith('"') ? STRING_BODY : BARE);
  return (
    binding &&
    compileLayout(
      binding,
      (capture) => {
        const parts = between.map((text, at) =>
          at < names.length ? literal(text) + capture(at, valueAfter(text)) : literal(text),
        );
        return `[^{]*${parts.join('')}[\\s,]*$`;
      },
      unescape,
    )
  );
}

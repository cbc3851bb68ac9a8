import { cannotSteer, isAbsolute, moveTo, type Pathway, type Steering } from './pathways.js';

/** A tag that names a playlist. Values keep their quotes. */
interface Entry {
  tag: string;
  attributes: Map<string, string>;
  /** The line that follows `EXT-X-STREAM-INF`. */
  uri?: string;
}

const VARIANT = '#EXT-X-STREAM-INF';
const MEDIA = '#EXT-X-MEDIA';
const ENTRY_TAGS = [VARIANT, MEDIA, '#EXT-X-I-FRAME-STREAM-INF'];
/** Closed captions are inside the video, so their groups serve every pathway. */
const GROUP_ATTRIBUTES = ['GROUP-ID', 'AUDIO', 'VIDEO', 'SUBTITLES'];

const ATTRIBUTE = /([\w-]+)\s*=\s*("[^"]*"|[^,]*)/g;

const unquote = (value: string): string => value.replace(/^"(.*)"$/s, '$1');

function parse(text: string): { shared: string[]; entries: Entry[] } {
  const lines = text.split(/\r\n|\r|\n/).flatMap((line) => line.trim() || []);
  const [shared, entries]: [string[], Entry[]] = [[], []];
  let waiting: Entry | undefined;
  for (const line of lines) {
    const tag = line.split(':', 1)[0]!;
    if (tag === '#EXTINF' || tag === '#EXT-X-TARGETDURATION') {
      cannotSteer('this is a media playlist; give the multivariant playlist that names it');
    }
    if (tag === '#EXT-X-CONTENT-STEERING' || /[:,]PATHWAY-ID=/.test(line))
      cannotSteer('it has pathways already');
    if (!line.startsWith('#')) {
      (waiting ?? cannotSteer(`"${line.split('?')[0]}" does not follow an EXT-X-STREAM-INF tag`)).uri = line;
      waiting = undefined;
    } else if (ENTRY_TAGS.includes(tag) && !/[:,]\s*TYPE=CLOSED-CAPTIONS/.test(line)) {
      if (waiting) break;
      const pairs = line.slice(tag.length + 1).matchAll(ATTRIBUTE);
      entries.push({ tag, attributes: new Map([...pairs].map(([, name, value]) => [name!, value!.trim()])) });
      if (tag === VARIANT) waiting = entries.at(-1);
    } else {
      shared.push(line);
    }
  }
  if (waiting) cannotSteer('an EXT-X-STREAM-INF tag has no URI after it');
  if (!entries.some(({ tag }) => tag === VARIANT)) cannotSteer('it has no EXT-X-STREAM-INF tag');
  return { shared, entries };
}

function place(reference: string, pathway: Pathway, { bases, warn }: Steering): string {
  if (reference.startsWith('{$')) cannotSteer(`"${reference}" starts with a variable, which may hide a host`);
  const moved = moveTo(pathway, reference, bases);
  if (moved === undefined) warn(`${reference.split('?')[0]} is on no CDN of the plan, so it is not steered.`);
  const url = moved?.replace(/%7B(\$[\w-]+)%7D/g, '{$1}');
  const { query } = pathway.server;
  if (url === undefined || !query || url.includes(query)) return url ?? reference;
  return `${url}${url.includes('?') ? '&' : '?'}${query}`;
}

function format(entry: Entry, index: number, pathway: Pathway, steering: Steering): string {
  const { tag, uri } = entry;
  const attributes = new Map(entry.attributes);
  for (const [name, value] of entry.attributes) {
    if (GROUP_ATTRIBUTES.includes(name)) attributes.set(name, `"${unquote(value)}-${pathway.id}"`);
    if (name === 'URI') attributes.set(name, `"${place(unquote(value), pathway, steering)}"`);
  }
  // By this a player knows the same rendition on another pathway, and keeps its buffer.
  const stableId = tag === MEDIA ? 'STABLE-RENDITION-ID' : 'STABLE-VARIANT-ID';
  if (!attributes.has(stableId)) attributes.set(stableId, `"stream-${index + 1}"`);
  if (tag !== MEDIA) attributes.set('PATHWAY-ID', `"${pathway.id}"`);
  const line = `${tag}:${[...attributes].map((pair) => pair.join('=')).join()}`;
  return uri === undefined ? line : `${line}\n${place(uri, pathway, steering)}`;
}

/** The copy is hosted elsewhere, so a tag that has no pathway, such as a session key's, gets the default one's URL. */
function anchor(line: string, steering: Steering): string {
  if (!line.startsWith('#EXT')) return line;
  return line.replace(ATTRIBUTE, (pair, name: string, value: string) => {
    const reference = unquote(value.trim());
    if (!/(^|-)URI$/.test(name) || isAbsolute(reference)) return pair;
    return `${name}="${place(reference, steering.pathways[0]!, steering)}"`;
  });
}

/** Repeats every variant and rendition of a multivariant playlist for each CDN. Other tags are kept. */
export function steerHls(text: string, steering: Steering): string {
  const { shared, entries } = parse(text);
  const { url, pathways } = steering;
  const lines = [
    ...shared.map((line) => anchor(line, steering)),
    // `starting` tells the service that this is a view's first request.
    `#EXT-X-CONTENT-STEERING:SERVER-URI="${url}&starting=0",PATHWAY-ID="${pathways[0]!.id}"`,
    ...pathways.flatMap((pathway) => entries.map((entry, index) => format(entry, index, pathway, steering))),
  ];
  return `${lines.join('\n')}\n`;
}

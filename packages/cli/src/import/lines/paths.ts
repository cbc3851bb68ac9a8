import { MAX_OBJECT_LENGTH, servedPath } from '@multihome/manifest';
import { ANY_NUMBER, kindOf, numberIn, type Kind } from '../names.js';
import { remembering } from './values.js';

/** Folders that CDNs' signing schemes, or sessions, put into a path. */
const TOKEN_FOLDER = new RegExp(
  [
    /(^|[~&,;!_-])(\w*token|hdnt[sl]|hmac|exp|expires|sig|signature|policy|auth\w*|key|md5|hash|secure|session\w*|sid|ip)=/,
    /^eyJ[\w-]{8,}/,
    // A signature with its time of expiry.
    /^([\w=-]{16,}[,_~-][12]\d{9}|[12]\d{9}[,_~-][\w=-]{16,})$/,
    /^((25[0-5]|2[0-4]\d|1?\d?\d)\.){3}(25[0-5]|2[0-4]\d|1?\d?\d)$|^[\da-f]{0,4}(:[\da-f]{0,4}){2,7}$/,
  ]
    .map(({ source }) => source)
    .join('|'),
  'i',
);

const decodeOnce = (path: string): string => path.replace(/%25(?=[\da-f]{2})/gi, '%');

/** The path of a URL, without its host and query. */
function pathOf(url: string): string {
  const query = url.indexOf('?');
  const end = query < 0 ? url.length : query;
  if (url[0] === '/' || !/^https?:\/\//i.test(url)) return url.slice(0, end);
  const start = url.indexOf('/', 8);
  return start < 0 ? '' : url.slice(start, end);
}

/** What all requests for one file, or for one rendition's segments, have in common. */
export interface Shape {
  /** Without tokens and prefixes. A segment's number is `ANY_NUMBER`. It is empty if no object can have the path. */
  path: string;
  kind: Kind;
  id: number;
}

/** `--strip-prefix`: whole folders at the start, of which `*` stands for any one. */
function stripper(prefixes: string[]): (steps: string[]) => string[] {
  const lists = prefixes
    .map((prefix) => servedPath(pathOf(prefix)).split('/'))
    .sort((a, b) => b.length - a.length);
  return (steps) => {
    const fits = (list: string[]): boolean =>
      list.length < steps.length && list.every((step, at) => step === '*' || step === steps[at]);
    return steps.slice(lists.find(fits)?.length ?? 0);
  };
}

function withoutTokens(path: string): string {
  // A token may hold escaped slashes, so it has to go before anything is decoded.
  const steps = path.replace(/(;|%3b)[\w-]+(=|%3d)[^/]*/gi, '').split('/');
  const name = steps.pop()!.replace(/(&|%26|%3f)[\w-]+(=|%3d).*/i, '');
  // Akamai's tokens list the paths that they open, slashes and all.
  const folders = steps.join('/').replace(/[^/]*\bacl=[^~]*~[^]*?hmac=[^/]*/i, '');
  const isToken = (step: string): boolean => TOKEN_FOLDER.test(step.includes('%') ? servedPath(step) : step);
  return [...folders.split('/').filter((step) => !isToken(step)), name].join('/');
}

/** Reads URLs. Its fields describe the last one. */
export class PathReader {
  /** The number in the file's name, or -1. */
  number = -1;
  private lastId = 0;
  private readonly shapeOf: (path: string) => Shape;
  private readonly patternOf: (path: string) => Shape;

  constructor(prefixes: string[]) {
    const strip = stripper(prefixes);
    const shapeOf = (written: string): Shape => {
      const steps = servedPath(withoutTokens(written.replace(/\\x(?=[\da-f]{2})/gi, '%'))).split('/');
      let path = strip(steps).join('/').normalize() || 'index.html';
      const isUsable = path.length < MAX_OBJECT_LENGTH - 2 && !steps.includes('..') && !/\p{Cc}/u.test(path);
      const kind = kindOf(path);
      // Names that are hashes would otherwise make a shape of each segment.
      if (kind === 'segment') path = path.replace(/(?<=^|\/)[\da-f\ue000-]{16,}(?=\.\w+$)/i, ANY_NUMBER);
      return { path: isUsable ? path : '', kind, id: ++this.lastId };
    };
    this.shapeOf = remembering(shapeOf);
    this.patternOf = remembering(shapeOf);
  }

  read(url: string, escapesTwice = false): Shape {
    let path = pathOf(url);
    if (escapesTwice && path.includes('%25')) path = decodeOnce(path);
    const place = numberIn(path);
    this.number = -1;
    if (!place) return this.shapeOf(path);
    this.number = Number(path.slice(Math.max(place.start, place.end - 15), place.end));
    const pattern = this.patternOf(path.slice(0, place.start) + ANY_NUMBER + path.slice(place.end));
    if (pattern.kind !== 'segment') return this.shapeOf(path);
    // Part of a hash says nothing about a segment's place.
    if (place.end - place.start < 8 && path.length - path.lastIndexOf('/') > 20 && isHashed(path))
      this.number = -1;
    return pattern;
  }
}

const isHashed = (path: string): boolean => /\/[\da-f-]{16,}\.\w+$/i.test(path);

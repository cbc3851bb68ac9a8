/** A word or two, then a number, then a unit: `high`, `fileSequence12`, `720p`, `1280x720`, `m4s`. */
const ORDINARY_WORD =
  /^(?:[A-Z]?[a-z]{0,12}(?:[A-Z][a-z]{2,11})?|[A-Z]{1,4})(?:\d{1,14}(?:[a-z]{1,4}|x\d+)?)?$/;
/** A long number behind a letter or two is a session's, as in `media_w80421337_5.ts`. */
const SESSION_NUMBER = /^[a-z]{1,2}[1-9]\d{5}/;
/** Eight hexadecimal digits in a row, not all of them decimal. */
const HASH = /(?=\d{0,7}[a-f])[a-f\d]{8}/i;
/** The usual names of segments that end in a hexadecimal letter, and so would pass for a hash. */
const NUMBERED = /(?:sequence|media|file|live|piece|frame)\d+$/i;
/** A folder with a parameter, a word for a secret, or a long number behind letters. */
const SECRET_FOLDER =
  /[=~;%]|(?:^|[^a-z])(?:tok|sig|sess|secret|auth|hmac)|[a-z]\d{5}|[a-z]{5}\d{4}(?![kpx])/i;
const HIDDEN = '…';

const isOrdinary = (word: string): boolean =>
  word === 'm3u8' ||
  (ORDINARY_WORD.test(word) && !SESSION_NUMBER.test(word) && (!HASH.test(word) || NUMBERED.test(word)));

/**
 * A path as it may appear in an event or a message. One playlist cannot show which of its names are a CDN's
 * tokens, so whatever does not read as words and numbers is hidden, and so is a folder that holds a parameter.
 */
export function publicPath(path: string): string {
  const parts = path.split('/');
  return parts
    .map((part, index) => {
      if (index < parts.length - 1 && SECRET_FOLDER.test(part)) return HIDDEN;
      return part
        .replace(/[;~].*/, HIDDEN)
        .replace(/[a-z\d]+/gi, (word) => (isOrdinary(word) ? word : HIDDEN));
    })
    .join('/');
}

/** Follows a relative path from a file's own, as far up as that goes. */
export function pathFrom(parentPath: string, relativePath: string): string {
  const parts = parentPath.split('/').slice(0, -1);
  for (const part of relativePath.split('/')) {
    if (part === '..') parts.pop();
    else if (part !== '.') parts.push(part);
  }
  return parts.join('/');
}

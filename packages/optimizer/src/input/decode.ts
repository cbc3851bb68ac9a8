import { MultihomeError } from '@multihome/manifest';

/** A file's content: text, bytes, or bytes as they arrive (a Node stream, a `ReadableStream`). */
export type TextSource = string | Uint8Array | AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>;

/** Bytes 0x80 to 0x9F. Some Node 20 releases decode Windows-1252 as Latin-1, so TextDecoder won't do. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const SNIFF_BYTES = 64;
/** Small enough for a piece of text to die young, which costs the garbage collector nothing. */
const PIECE_BYTES = 1 << 15;

async function* chunksOf(source: Exclude<TextSource, string>): AsyncGenerator<Uint8Array> {
  if (source instanceof Uint8Array) {
    yield source;
  } else if (!('getReader' in source)) {
    yield* source;
  } else {
    // Safari's streams cannot be iterated.
    const reader = source.getReader();
    try {
      for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
    } finally {
      await reader.cancel();
    }
  }
}

function join(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (first.length === 0) return second;
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

/** Where the bytes end if the last character, which may be cut short, is left for later. */
function wholeCharacters(bytes: Uint8Array): number {
  for (let at = bytes.length - 1; at >= Math.max(0, bytes.length - 3) && bytes[at]! >= 0x80; at--) {
    if (bytes[at]! >= 0xc0) return at;
  }
  return bytes.length;
}

type Decode = (bytes: Uint8Array, last: boolean) => string;

/** UTF-8 for as long as the bytes allow it. Windows-1252 if the first byte outside ASCII says otherwise. */
function eightBitDecoder(refuse: (problem: string) => never, onGuess: (sample: string) => void): Decode {
  const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  const latin = new TextDecoder('latin1');
  let encoding: 'unknown' | 'utf-8' | 'windows-1252' = 'unknown';
  let held: Uint8Array = new Uint8Array(0);
  return (chunk, last) => {
    const all = join(held, chunk);
    const bytes = all.subarray(0, last ? all.length : wholeCharacters(all));
    held = Uint8Array.from(all.subarray(bytes.length));
    if (encoding !== 'windows-1252') {
      try {
        const text = utf8.decode(bytes);
        if (text.length !== bytes.length) encoding = 'utf-8';
        return text;
      } catch {
        const lenient = new TextDecoder().decode(bytes);
        const [near = ''] = /.{0,30}\uFFFD/.exec(lenient) ?? [];
        if (encoding === 'utf-8' || isMostlyUtf8(lenient)) {
          refuse(`mixes UTF-8 with another encoding, near "${near}". Save it as UTF-8`);
        }
      }
    }
    const text = latin.decode(bytes).replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252[c.charCodeAt(0) - 0x80]!);
    if (encoding === 'unknown') onGuess(/[^\n\r,;\t]{0,30}\P{ASCII}[^\n\r,;\t]{0,30}/u.exec(text)?.[0] ?? '');
    encoding = 'windows-1252';
    return text;
  };
}

/** Windows-1252 forms a valid UTF-8 sequence now and then by chance, but never most of the time. */
function isMostlyUtf8(lenient: string): boolean {
  const count = (pattern: RegExp): number => lenient.match(pattern)?.length ?? 0;
  return count(/[\u00a0-\ufffc]/g) >= count(/\uFFFD/g);
}

function chooseDecoder(head: Uint8Array, name: string, warn?: (message: string) => void): Decode {
  const refuse = (problem: string): never => {
    throw new MultihomeError('file-unreadable', `${name} ${problem}.`);
  };
  const startsWith = (...magic: number[]): boolean => magic.every((byte, at) => head[at] === byte);
  if (startsWith(0x50, 0x4b, 3, 4) || startsWith(0xd0, 0xcf, 0x11, 0xe0)) {
    refuse('is a workbook or a zip archive, not text. Save the sheet as CSV');
  }
  if (startsWith(0x1f, 0x8b)) refuse('is compressed. Pass it through a DecompressionStream first');
  if (startsWith(0xff, 0xfe, 0, 0) || startsWith(0, 0, 0xfe, 0xff)) refuse('is UTF-32. Save it as UTF-8');

  const littleEndian = startsWith(0xff, 0xfe) || (head[0] !== 0 && head[1] === 0);
  if (littleEndian || startsWith(0xfe, 0xff) || (head[0] === 0 && head[1] !== 0)) {
    const utf16 = new TextDecoder(littleEndian ? 'utf-16le' : 'utf-16be');
    return (bytes, last) => utf16.decode(bytes, { stream: !last });
  }
  return eightBitDecoder(refuse, (sample) =>
    warn?.(
      `${name} is not UTF-8, so it was read as Windows-1252. If "${sample}" looks wrong, save it as UTF-8.`,
    ),
  );
}

/** Yields a file's text piece by piece, whichever of the usual encodings it was saved in. */
export async function* decodeText(
  source: TextSource,
  name: string,
  warn?: (message: string) => void,
): AsyncGenerator<string> {
  if (typeof source === 'string') return yield source;
  let head: Uint8Array = new Uint8Array(0);
  let decode: Decode | undefined;
  for await (const chunk of chunksOf(source)) {
    for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
      const piece = chunk.subarray(at, at + PIECE_BYTES);
      if (decode) {
        yield decode(piece, false);
        continue;
      }
      // A copy, because the source may use its buffer again.
      head = new Uint8Array(join(head, piece));
      if (head.length < SNIFF_BYTES) continue;
      decode = chooseDecoder(head, name, warn);
      yield decode(head, false);
    }
  }
  yield decode ? decode(new Uint8Array(0), true) : chooseDecoder(head, name, warn)(head, true);
}

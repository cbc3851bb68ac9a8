import type { Answer } from './probe.js';
import type { Fetched } from './visit.js';

/** Of a longer file, only this much of the start and the last few kilobytes are fetched. */
export const SAMPLE_BYTES = 4 << 20;
const TAIL_BYTES = 64 << 10;

/** What one server has shown of a media file. */
export interface Sample {
  sizeBytes: number | undefined;
  head: Buffer;
  tail?: Buffer;
  /** Its length is stated, and a range of it came as asked. */
  isSplittable: boolean;
}

/** Samples can be of unequal reach, so only what both have is compared. */
export function isSameFile(a: Sample, b: Sample): boolean {
  const bytes = Math.min(a.head.length, b.head.length);
  return (
    (a.sizeBytes === undefined || b.sizeBytes === undefined || a.sizeBytes === b.sizeBytes) &&
    a.head.subarray(0, bytes).equals(b.head.subarray(0, bytes)) &&
    (!a.tail || !b.tail || a.tail.equals(b.tail))
  );
}

const isCompressed = ({ headers }: Answer): boolean =>
  (headers.get('content-encoding') ?? 'identity') !== 'identity';

/** Checks a range from the middle of `head` against it. Returns the file's length if the range was good. */
async function checkRange(file: Fetched, head: Buffer, needsRanges: boolean): Promise<number | undefined> {
  const { visit, name } = file;
  const { findings } = visit;
  const unsupported = (problem: string): undefined => {
    if (needsRanges) findings.add('ranges-required', `${problem}, and this video is played by ranges.`);
    else
      findings.add(
        'ranges-unsupported',
        `${problem}, so it cannot finish a segment that another server began.`,
      );
    return undefined;
  };
  const start = Math.ceil(head.length / 4);
  const answer = await visit.get(file, head.length, `bytes=${start}-${head.length - 1}`);
  if (!answer) return undefined;
  if (answer.status === 200) return unsupported(`It sends all of ${name} when asked for a range`);
  if (answer.status !== 206) return unsupported(`It answers HTTP ${answer.status} for a range of ${name}`);
  if (isCompressed(answer))
    return unsupported(`Its ranges of ${name} count compressed bytes, which browsers cannot read`);

  if (!visit.exposes(answer, 'content-range')) {
    findings.add(
      'content-range-hidden',
      'Pages cannot read Content-Range, so the player has fewer ways to tell that two servers have the same file.',
    );
  }
  const [, first, last, total] =
    /^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(answer.headers.get('content-range') ?? '') ?? [];
  const { body } = answer;
  if (Number(first) !== start || !body.equals(head.subarray(start, start + body.length))) {
    return findings.add('range-wrong', `A range of ${name} does not hold the bytes that were asked for.`);
  }
  const statedBytes = Number(last) + 1 - start;
  if (body.length < statedBytes && answer.ending !== 'limit') {
    return findings.add(
      'cut-short',
      `A range of ${name} ended after ${body.length} of ${statedBytes} bytes.`,
    );
  }
  if (start + statedBytes < head.length) {
    findings.add(
      'ranges-shortened',
      `It sends at most ${statedBytes} bytes for a range, so the rest takes more requests.`,
    );
  }
  if (total === '*')
    findings.add('length-hidden', `Its Content-Range for ${name} gives "*" for the file's length.`);
  return Number(total) || 0;
}

/** Checks how a server gives a segment or an MP4 file, whose start it has sent. */
export async function checkMedia(file: Fetched, needsRanges: boolean): Promise<Sample | undefined> {
  const { visit, name, answer: plain } = file;
  const { findings } = visit;
  const head = plain.body.subarray(0, SAMPLE_BYTES);
  if (head.length < 2) return findings.add('wrong-content', `${name} is empty.`);
  const statedBytes = isCompressed(plain) ? 0 : Number(plain.headers.get('content-length'));
  if (isCompressed(plain)) {
    findings.add(
      'compressed',
      `It compresses ${name}. That saves nothing, and the file cannot be shared between servers.`,
    );
  } else if (!statedBytes) {
    findings.add(
      'length-hidden',
      `It sends ${name} without Content-Length, so the player cannot see a late file coming.`,
    );
  }

  const [rangeTotal] = await Promise.all([
    checkRange(file, head, needsRanges),
    visit.checkPreflight(file),
    visit.checkTokenIsNeeded(file),
  ]);
  const wholeBytes = plain.ending === 'whole' ? plain.body.length : 0;
  const sizeBytes = wholeBytes || statedBytes || rangeTotal || undefined;
  if (rangeTotal && rangeTotal !== sizeBytes) {
    return findings.add(
      'cut-short',
      `${name} came with ${sizeBytes} bytes, but a range says that it has ${rangeTotal}.`,
    );
  }
  const sample = { sizeBytes, head, isSplittable: statedBytes > 0 && rangeTotal !== undefined };
  if (!sizeBytes || sizeBytes <= head.length || rangeTotal === undefined) return sample;
  const tail = await visit.get(file, TAIL_BYTES, `bytes=${sizeBytes - TAIL_BYTES}-${sizeBytes - 1}`);
  return {
    ...sample,
    tail: tail?.status === 206 && tail.body.length === TAIL_BYTES ? tail.body : undefined,
  };
}

/**
 * The picture of the test streams: a wall of lights that shows the rendition and the time. It is drawn here,
 * a light to a pixel, because ffmpeg can write text only with a font, and a machine may have none.
 */
export const COLUMNS = 80;
export const ROWS = 45;

/** Five columns a glyph, as hexadecimal bytes whose lowest bit is the top row. */
const GLYPHS: Record<string, string> = {
  '0': '3e4141413e',
  '1': '00427f4000',
  '2': '6251494946',
  '3': '2241494936',
  '4': '0f0808087f',
  '5': '2745454539',
  '6': '3e49494932',
  '7': '0101710907',
  '8': '3649494936',
  '9': '264949493e',
  '.': '40',
  ':': '14',
  '/': '601c03',
  ' ': '00',
  M: '7f020c027f',
  b: '7f44444438',
  i: '7d',
  t: '043f44',
  s: '48545424',
};

function write(frame: Buffer, text: string, top: number, size: number): void {
  const columns = Buffer.from(
    text.replace(/./g, (letter) => `${GLYPHS[letter] ?? ''}00`),
    'hex',
  );
  const left = Math.round((COLUMNS - (columns.length - 1) * size) / 2);
  for (let x = 0; x < columns.length * size; x++) {
    for (let y = 0; y < 7 * size; y++) {
      const at = ((top + y) * COLUMNS + left + x) * 3;
      if (columns.readUInt8(Math.floor(x / size)) & (1 << Math.floor(y / size))) frame.fill(245, at, at + 3);
    }
  }
}

/** One RGB frame. The waves never stop, so a freeze is plain to see. */
export function drawFrame(seconds: number, label: string, [red, green, blue]: readonly number[]): Buffer {
  const frame = Buffer.alloc(COLUMNS * ROWS * 3);
  for (let x = 0; x < COLUMNS; x++) {
    const crest = 38 + 3 * Math.sin(x / 9 - seconds * 2) + 1.5 * Math.sin(x / 4 + seconds * 1.3);
    for (let y = 0; y < ROWS; y++) {
      const glow = 0.12 + 0.88 / (1 + Math.abs(y - crest) / (y > crest ? 5 : 2));
      const at = (y * COLUMNS + x) * 3;
      frame[at] = (red ?? 0) * glow;
      frame[at + 1] = (green ?? 0) * glow;
      frame[at + 2] = (blue ?? 0) * glow;
    }
  }
  const clock = [seconds / 60, seconds % 60].map((part) => String(Math.floor(part)).padStart(2, '0'));
  write(frame, clock.join(':'), 6, 2);
  write(frame, label, 24, 1);
  return frame;
}

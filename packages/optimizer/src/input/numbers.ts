export type DecimalMark = '.' | ',';

/** A number as written. `1,200` and `1.200` have a value for each decimal mark and say nothing of the file's. */
export type Reading = { value: number; mark?: DecimalMark } | { ambiguous: Record<DecimalMark, number> };

const AMBIGUOUS = /^[1-9]\d{0,2}[.,]\d{3}$/;
/** Groups of three, or of two before the last three as in India. */
const GROUPED = /^[1-9]\d{0,2}([.,\s'’_])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?$/;
const PLAIN = /^(?=[.,]?\d)\d*(?:([.,])\d*)?(?:e[-+]?\d+)?$/i;

/** Reads a number, 0 or more, in any of the ways that spreadsheets write one. */
export function readNumber(written: string): Reading | undefined {
  const text = written.replace(/^\+/, '');
  if (AMBIGUOUS.test(text)) {
    const small = Number(text.replace(',', '.'));
    const large = Number(text.replace(/[.,]/, ''));
    return { ambiguous: text.includes('.') ? { '.': small, ',': large } : { '.': large, ',': small } };
  }
  const plain = PLAIN.exec(text);
  if (plain) return { value: Number(text.replace(',', '.')), mark: plain[1] as DecimalMark | undefined };
  const [, separator, mark] = GROUPED.exec(text) ?? [];
  if (separator === undefined) return undefined;
  const implied = separator === '.' ? ',' : separator === ',' ? '.' : undefined;
  const value = Number(text.replaceAll(separator, '').replace(',', '.'));
  return { value, mark: (mark as DecimalMark | undefined) ?? implied };
}

/**
 * Reads `0.985`, `0,985` or `98.5%` as a share from 0 to 1. No share reaches a thousand, so a mark is
 * always a decimal mark.
 */
export function readShare(written: string, inPercent = false): number | undefined {
  const text = written.replace(/^\+|\s*%$/g, '');
  if (!PLAIN.test(text)) return undefined;
  const value = Number(text.replace(',', '.'));
  // Rounded so that 98.5% and 0.985 are the very same number.
  const share = inPercent || written.endsWith('%') ? Number((value / 100).toPrecision(15)) : value;
  return share <= 1 ? share : undefined;
}

export const table = (header: string[], rows: (string | number)[][]): string =>
  [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

export const count = (value: number): string => Math.round(value).toLocaleString('en-US');

export const dollars = (value: number): string => `$${count(value)}`;

export const percent = (share: number, digits = 1): string => `${fixed(100 * share, digits)}%`;

/** A difference, always with its sign. */
export const signed = (value: number, digits = 1): string => fixed(value, digits).replace(/^(?!−)/, '+');

export const change = (value: number, base: number): string => `${signed(100 * (value / base - 1))}%`;

function fixed(value: number, digits: number): string {
  return Number(value.toFixed(digits)).toFixed(digits).replace('-', '−');
}

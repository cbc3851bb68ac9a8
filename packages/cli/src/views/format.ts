const digits = (value: number, options: Intl.NumberFormatOptions): string =>
  value.toLocaleString('en-US', options);

/** Amounts under one unit keep three significant digits, so that a small change does not read as none. */
export function amount(value: number): string {
  if (Math.abs(value) < 1e-9) return '0.00';
  if (Math.abs(value) < 0.1) return digits(value, { maximumSignificantDigits: 3 });
  return digits(value, { minimumFractionDigits: 2, maximumFractionDigits: 2 });
}

export const money = (value: number, currency: string | undefined): string =>
  currency ? `${amount(value)} ${currency}` : amount(value);

export const price = (value: number): string =>
  digits(value, { minimumFractionDigits: 4, maximumFractionDigits: 4 });

export const whole = (value: number): string => digits(value, { maximumFractionDigits: 0 });

export const counted = (count: number, noun: string): string =>
  `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;

export function volume(gb: number): string {
  const [size, unit] = gb >= 1e6 ? [1e6, 'PB'] : gb >= 1e3 ? [1e3, 'TB'] : [1, 'GB'];
  return `${digits(gb / size, { maximumSignificantDigits: 4 })} ${unit}`;
}

export function percent(part: number, total = 1): string {
  const share = total > 0 ? part / total : 0;
  const isTiny = share > 1e-9 && share < 0.001;
  return `${digits(100 * share, isTiny ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 1 })}%`;
}

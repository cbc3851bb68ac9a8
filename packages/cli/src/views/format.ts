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
  const inUnit = (size: number, unit: string): string =>
    `${digits(gb / size, { maximumSignificantDigits: 4 })} ${unit}`;
  if (gb >= 1e6) return inUnit(1e6, 'PB');
  return gb >= 1e3 ? inUnit(1e3, 'TB') : inUnit(1, 'GB');
}

export function percent(part: number, total = 1): string {
  const share = total > 0 ? part / total : 0;
  const isTiny = share > 1e-9 && share < 0.001;
  return `${digits(100 * share, isTiny ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 1 })}%`;
}

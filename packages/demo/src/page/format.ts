export const formatNumber = (value: number, digits = 0): string =>
  value.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });

export const formatDollars = (value: number, digits = 0): string => `$${formatNumber(value, digits)}`;

export const formatMegabytes = (bytes: number): string => `${formatNumber(bytes / 1e6, 1)} MB`;

export const formatClock = (seconds: number): string =>
  `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, '0')}`;

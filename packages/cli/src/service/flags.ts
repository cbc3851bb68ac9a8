import { readShare } from '@multihome/optimizer';
import { MIN_REPORT_SHARE } from '@multihome/server';
import { InvalidArgumentError } from 'commander';

export const wholeNumber =
  (least: number, most: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${least} to ${most}.`);
  };

/** A flag that may be repeated, or given a list with commas. */
export const commaList = (text: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...text.split(',').flatMap((item) => item.trim() || []),
];

export function httpUrl(text: string): string {
  if (/^https?:\/\/[^?#]+$/i.test(text) && URL.canParse(text)) return new URL(text).href;
  throw new InvalidArgumentError(
    'Expected an http or https URL without a query, such as https://video.example/.',
  );
}

export function reportShare(text: string): number {
  const share = readShare(text.trim());
  if (share !== undefined && share >= MIN_REPORT_SHARE) return share;
  throw new InvalidArgumentError(`Expected a share from ${MIN_REPORT_SHARE} to 1, such as 0.02, or 2%.`);
}

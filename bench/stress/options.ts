import { InvalidArgumentError, Option } from 'commander';

function numberOption(
  flags: string,
  help: string,
  isValid: (value: number) => boolean,
  hint: string,
): Option {
  return new Option(flags, help).argParser((text) => {
    if (!isValid(Number(text))) throw new InvalidArgumentError(hint);
    return Number(text);
  });
}

export const countOption = (flags: string, help: string): Option =>
  numberOption(flags, help, (n) => Number.isInteger(n) && n > 0, 'Use 1 or more.');

export const pagesOption = (): Option => countOption('--pages <count>', 'how many play at once').default(6);

export const scaleOption = (): Option =>
  numberOption(
    '--scale <fraction>',
    'shorten the scenarios',
    (n) => n > 0 && n <= 1,
    'Use 0 < scale ≤ 1.',
  ).default(1);

export const fromOption = (help: string): Option =>
  new Option('--from <folders...>', `${help}; a later folder's runs replace an earlier one's`);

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

export const pagesOption = (usual: number): Option =>
  countOption('--pages <count>', 'how many play at once').default(usual);

export const scaleOption = (): Option =>
  numberOption(
    '--scale <fraction>',
    'shorten the scenarios',
    (n) => n > 0 && n <= 1,
    'Use 0 < scale ≤ 1.',
  ).default(1);

export const fromOption = (help: string): Option =>
  new Option('--from <folders...>', `${help}; a later folder's runs replace an earlier one's`);

/** A flag that takes some of `items`, separated by commas. */
export function listOption<Item>(flags: string, items: readonly Item[]): Option {
  const pick = (name: string): Item => {
    const item = items.find((candidate) => String(candidate) === name.trim());
    if (item === undefined) throw new InvalidArgumentError(`Choose from ${items.join(', ')}.`);
    return item;
  };
  return new Option(flags, `any of ${items.join(',')}`)
    .default(items, 'all')
    .argParser((text) => [...new Set(text.split(',').map(pick))]);
}

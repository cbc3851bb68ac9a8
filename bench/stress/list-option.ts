import { InvalidArgumentError, Option } from 'commander';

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

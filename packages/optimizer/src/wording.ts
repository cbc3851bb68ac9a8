export const formatCount = (value: number): string => value.toLocaleString('en-US');

export const formatPercent = (share: number): string => `${Number((100 * share).toFixed(3))}%`;

const MAX_EXAMPLES = 5;

/** The first few of a list that may be long. */
export function examples(names: string[]): string {
  const more = names.length - MAX_EXAMPLES;
  return names.slice(0, MAX_EXAMPLES).join(', ') + (more > 0 ? `, and ${formatCount(more)} more` : '');
}

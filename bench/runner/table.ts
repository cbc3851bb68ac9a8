export function figure(value: number | null, unit = '', digits = 1): string {
  if (value === null || Number.isNaN(value)) return '–';
  return Number.isFinite(value) ? `${Number(value.toFixed(digits))}${unit}` : 'never';
}

export function table(head: string[], rows: (string | number)[][]): string {
  if (rows.length === 0) return '';
  return `${[head, head.map(() => '---'), ...rows].map((row) => `| ${row.join(' | ')} |`).join('\n')}\n`;
}

/** Nothing, if there is nothing to put under the heading. */
export const section = (title: string, body: string): string => body && `### ${title}\n\n${body}`;

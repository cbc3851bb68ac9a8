/** Areas and profiles are compared without case. These are the spellings that plans store. */
export const areaCode = (area: string): string => area.normalize('NFKC').trim().toUpperCase();
export const profileCode = (profile: string): string => profile.normalize('NFKC').trim().toLowerCase() || '*';

/** The codes that stand for an area, nearest first: `US-CA`, `US`, `*`. */
export function areaFallbacks(code: string): string[] {
  const codes: string[] = [];
  for (let end = code === '*' ? 0 : code.length; end > 0; end = code.lastIndexOf('-', end - 1)) {
    codes.push(code.slice(0, end));
  }
  codes.push('*');
  return codes;
}

/** What a table holds for an area, or for the nearest code that stands for it. */
export function findByArea<T>(table: ReadonlyMap<string, T>, code: string): T | undefined {
  for (const fallback of areaFallbacks(code)) {
    const value = table.get(fallback);
    if (value !== undefined) return value;
  }
  return undefined;
}

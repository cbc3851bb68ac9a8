/** Nearly every code is plain ASCII, and normalizing is most of the cost of a look-up. */
const tidy = (code: string): string => (/^[!-~]*$/.test(code) ? code : code.normalize('NFKC').trim());

/** Areas and profiles are compared without case. These are the spellings that plans store. */
export const areaCode = (area: string): string => tidy(area).toUpperCase();
export const profileCode = (profile: string): string => tidy(profile).toLowerCase() || '*';

/** What edges and address databases write when they cannot place a viewer: unknown, Tor, a proxy, a satellite. */
export const isPlaceholder = (code: string): boolean =>
  /^(XX|ZZ|T1|A1|A2|O1|UNKNOWN|NULL|NONE|N\/A)(-|$)|^[^\p{L}\p{N}]*$/u.test(code);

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

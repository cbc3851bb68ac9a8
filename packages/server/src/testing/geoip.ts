import { parseNetwork } from '../address.js';

type Value = string | number | Value[] | { [key: string]: Value };
type Branch = { children: [Branch?, Branch?] } | { dataOffset: number };

/** The MaxMind DB format's types for the metadata's numbers. Readers in C insist on them. */
const NUMBER_TYPES: Record<string, number> = { node_count: 6, build_epoch: 9 };

const control = (type: number, size: number): number[] =>
  type < 8 ? [(type << 5) | size] : [size, type - 7];

/** Sizes must be under 29, and numbers under 65,536. */
function encode(value: Value, key = ''): number[] {
  if (typeof value === 'string') return [...control(2, value.length), ...new TextEncoder().encode(value)];
  if (typeof value === 'number') return [...control(NUMBER_TYPES[key] ?? 5, 2), value >> 8, value & 255];
  if (Array.isArray(value)) return [...control(11, value.length), ...value.flatMap((item) => encode(item))];
  const entries = Object.entries(value);
  return [
    ...control(7, entries.length),
    ...entries.flatMap(([name, item]) => [...encode(name), ...encode(item, name)]),
  ];
}

/** A database laid out as GeoIP2 City is. Ranges must not overlap; places are such as `NA/US/CA` or `EU/DE`. */
export function testGeoip(places: Record<string, string>): Uint8Array {
  const nodes: Extract<Branch, { children: unknown }>[] = [{ children: [] }];
  const data: number[] = [];
  for (const [range, place] of Object.entries(places)) {
    const [address, length] = parseNetwork(range);
    const bytes = address.toByteArray();
    const bits = bytes.map((byte) => byte.toString(2).padStart(8, '0')).join('');
    const path = Array.from(bits.slice(0, length).padStart(length + 128 - bits.length, '0'), Number);
    let node = nodes[0]!;
    for (const bit of path.slice(0, -1)) {
      if (!node.children[bit]) nodes.push((node.children[bit] = { children: [] }));
      node = node.children[bit] as typeof node;
    }
    node.children[path.at(-1)!] = { dataOffset: data.length };
    const [code = '', country = '', part] = place.split('/');
    const record = { continent: { code }, country: { iso_code: country } };
    data.push(...encode(part ? { ...record, subdivisions: [{ iso_code: part }] } : record));
  }
  const tree = nodes.flatMap(({ children: [left, right] }) =>
    [left, right].flatMap((child) => {
      const to = !child
        ? nodes.length
        : 'children' in child
          ? nodes.indexOf(child)
          : nodes.length + 16 + child.dataOffset;
      return [to >> 16, (to >> 8) & 255, to & 255];
    }),
  );
  const metadata = encode({
    binary_format_major_version: 2,
    binary_format_minor_version: 0,
    build_epoch: 1,
    database_type: 'GeoIP2-City',
    description: { en: 'For tests' },
    ip_version: 6,
    languages: ['en'],
    node_count: nodes.length,
    record_size: 24,
  });
  const marker = [0xab, 0xcd, 0xef, ...new TextEncoder().encode('MaxMind.com')];
  return Uint8Array.from([...tree, ...new Uint8Array(16), ...data, ...marker, ...metadata]);
}

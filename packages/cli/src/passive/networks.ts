import { areaCode, Field } from '@multihome/manifest';
import { parseNetwork } from '@multihome/server';

/** Checks the file of `--networks`, and returns the areas by CIDR range. */
export function readNetworks(value: unknown): Map<string, string> {
  const networks = new Map<string, string>();
  for (const [name, list] of new Field(value, 'networks-invalid').entries()) {
    const area = areaCode(name);
    for (const field of list.items()) {
      const range =
        cidrOf(field.text()) ?? field.expected('an address, or a range from its start, such as 10.0.0.0/8');
      if ((networks.get(range) ?? area) !== area) field.fail(`is also in ${networks.get(range)}`);
      networks.set(range, area);
    }
  }
  return networks;
}

function cidrOf(text: string): string | undefined {
  try {
    const [address, bits] = parseNetwork(text);
    const hostMask = (at: number): number => 0xff >> Math.min(8, Math.max(0, bits - 8 * at));
    const isStart = address.toByteArray().every((byte, at) => (byte & hostMask(at)) === 0);
    return isStart ? `${address.toString()}/${bits}` : undefined;
  } catch {
    return undefined;
  }
}

import type { Imported } from './import-logs.js';

/** A name that starts as a formula does would be run by a spreadsheet. `./` leaves it the same path. */
const objectCell = (name: string): string =>
  name.replace(/[%?#]/g, encodeURIComponent).replace(/^(?=[=+\-@\s])/, './');

const cell = (text: string): string => (/[",;|]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

/** Three decimals would read as thousands where the decimal mark is a comma. */
const numberCell = (value: number): string => String(value).replace(/\.\d{3}$/, '$&0');

const MIN_VIEWS = 1e-4;

/** Views are rounded first, so that views times size is the bytes that were read. */
export function formatDemand(
  { traffic, outlets }: Imported,
  profile: string,
  scaleOf: (cdn: string) => number,
): string {
  const rows = traffic.map(({ title, outlet, views, bytes, requests }) => {
    const { cdn, area } = outlets[outlet]!;
    const scale = scaleOf(cdn);
    const count = Math.max(MIN_VIEWS, Number((views * scale).toFixed(4)));
    const numbers = [count, (bytes * scale) / count, (requests * scale) / count].map(numberCell);
    return [cell(objectCell(title.name)), area, numbers[0], numbers[1], profile, numbers[2], cdn].join();
  });
  return ['object,area,requests,size_bytes,profile,http_requests,cdn', ...rows.sort(), ''].join('\n');
}

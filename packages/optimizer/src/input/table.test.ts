import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Demand, readDemand } from './demand.js';
import { readPerformance } from './performance.js';

const HEADER = 'object,area,requests,size_bytes,profile';
const CLEAN = `${HEADER}\ncafé–1,US,1200,350000000,hd\n"b,""2""",DE,2.5,1000000,sd\n`;

async function rowsOf(source, options = {}) {
  const { objects, firstRow, places, place, gb, requests } = Demand.tableOf(
    await readDemand(source, options),
  );
  return Array.from({ length: objects.size }, (_, id) =>
    [...place.subarray(firstRow[id], firstRow[id + 1])].map((at, row) =>
      [
        objects.name(id),
        places[at].area,
        places[at].profile,
        gb[firstRow[id] + row],
        requests[firstRow[id] + row],
      ].join(' '),
    ),
  ).flat();
}

const EXPECTED = ['café–1 US hd 420 1200', 'b,"2" DE sd 0.0025 2.5'];
const SAVED = {
  clean: Buffer.from(CLEAN),
  'a byte-order mark': Buffer.from(`\uFEFF${CLEAN}`),
  'UTF-16': Buffer.from(`\uFEFF${CLEAN}`, 'utf16le'),
  'big-endian UTF-16 with no mark': Buffer.from(CLEAN, 'utf16le').swap16(),
  'Windows-1252': Buffer.from(CLEAN.replace('–', '\x96'), 'latin1'),
  CRLF: Buffer.from(CLEAN.replaceAll('\n', '\r\n')),
  'CR and no last line end': Buffer.from(CLEAN.trim().replaceAll('\n', '\r')),
  'a title, empty rows and any case': Buffer.from(
    `May "traffic,,\n\n${CLEAN.replace(HEADER, 'Object, AREA ,Requests,Size Bytes,PROFILE\n,,,,').replace('US', 'us').replace('hd', 'HD')}\n,,\n`,
  ),
  'semicolons and decimal commas': Buffer.from(
    `sep=;\n${HEADER.replaceAll(',', ';')}\ncafé–1;US;1.200;350.000.000;hd\n"b,""2""";DE;2,5;1,00E+06;sd\n`,
  ),
  'tabs and thousands separators': Buffer.from(
    `${HEADER.replaceAll(',', '\t')}\ncafé–1\tUS\t1,200\t350\u202f000\u202f000\thd\n"b,""2"""\tDE\t2.5\t10,00,000\tsd\n`,
  ),
  'repeated rows and headers': Buffer.from(
    `${CLEAN.replace('1200', '"1,000"')}${HEADER}\ncafé–1,us,200,350000000,HD\n`,
  ),
};

describe('demand', () => {
  it.each(Object.keys(SAVED))('is the same with %s', async (name) => {
    expect(await rowsOf(SAVED[name])).toEqual(EXPECTED);
  });

  it('is the same however the stream is cut', async () => {
    const padding = `${','.repeat(99)}\r\n`.repeat(2700);
    const bytes = Buffer.from(
      `${HEADER}\r\n${padding}${CLEAN.slice(HEADER.length + 1).replaceAll('\n', '\r\n')}`,
    );
    await fc.assert(
      fc.asyncProperty(fc.integer({ min: 1, max: 9 }), async (size) => {
        async function* chunks() {
          yield bytes.subarray(0, -100);
          for (let at = bytes.length - 100; at < bytes.length; at += size)
            yield bytes.subarray(at, at + size);
        }
        expect(await rowsOf(chunks())).toEqual(EXPECTED);
      }),
      { seed: 1, numRuns: 10 },
    );
    expect(await rowsOf(new Blob([bytes]).stream())).toEqual(EXPECTED);
  });

  it('asks which decimal mark is meant when nothing shows it', async () => {
    const text = `${HEADER.replaceAll(',', ';')}\na;US;1.200;1000000000;hd\n`;
    await expect(rowsOf(text)).rejects.toThrow(
      /line 2, column 3 \(requests\): "1.200" is ambiguous: it is 1.2 or 1200/,
    );
    expect(await rowsOf(text, { decimalMark: ',' })).toEqual(['a US hd 1200 1200']);
  });

  it.each([
    [
      `${HEADER}\r\n\r\na,US,-1,5,hd`,
      'line 3, column 3 (requests): expected a number, 0 or more, but found "-1"',
    ],
    [`${HEADER}\na,US,1,1e999,hd`, 'line 2, column 4 (size_bytes): expected a number up to'],
    [
      `${HEADER}\na,US,1`,
      'line 2, column 4 (size_bytes): expected a number, 0 or more, but the cell is empty',
    ],
    [`${HEADER}\na,,1,5,hd`, 'line 2, column 2 (area): expected an area code'],
    [`${HEADER}\na,US,1,200,5,hd`, 'line 2, column 6: the row has 6 values and the header has 5'],
    [`${HEADER}\n"a,US,1,5,hd\n`, 'line 2, column 1 (object): a quote is opened and never closed'],
    [`${HEADER}\n${'a'.repeat(3000)},US,1,5,hd`, 'at most 2048 characters'],
    [
      `${HEADER}\n${'a'.repeat(300_000)}`,
      'line 2, column 1 (object): a row may have at most 65536 characters',
    ],
    [`${HEADER},Area\n`, 'line 1, column 6 (Area): column 2 has the same name'],
    ['object,area,requests,profile\n', 'line 1: the header has no column size_bytes'],
    [`${HEADER}\n`, 'demand.csv has no rows'],
    ['', 'demand.csv is empty'],
    [Buffer.from('PK\x03\x04'), 'is a workbook'],
    [Buffer.concat([Buffer.from(CLEAN), Buffer.from([0xe9, 0x2c])]), 'mixes UTF-8 with another encoding'],
  ])('names the place and the cause of fault %#', async (source, message) => {
    await expect(rowsOf(source)).rejects.toThrow(message);
  });
});

describe('performance', () => {
  const read = (...values) =>
    readPerformance(`cdn;area;profile;success\n${values.map((value) => `a;us;HD;${value}\n`).join('')}`);

  it('takes shares and percentages with either decimal mark', async () => {
    expect(await read('0.985', '0,985', '98.5%', '98,500 %')).toEqual([
      { cdn: 'a', area: 'US', profile: 'hd', success: 0.985 },
    ]);
  });

  it('refuses a percentage without its sign, and rows that disagree', async () => {
    await expect(read('98.5')).rejects.toThrow('line 2, column 4 (success): expected a share from 0 to 1');
    await expect(read('0.9', '0.8')).rejects.toThrow('line 3, column 4 (success): line 2 gives 0.9');
  });
});

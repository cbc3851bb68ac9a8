import type { DemandRow } from '@multihome/optimizer';
import { sumOf } from '../../packages/optimizer/src/lists.js';
import { logNormal, oneOf, streamOf } from './chance.js';
import { AREAS, MONTHS, PROFILES, trafficShare, type Profile, type Publisher } from './market.js';

/** Standard deviations of logarithms. The paper says only that sizes and popularity have long tails. */
const SIZE_SIGMA = 1;
const TASTE_SIGMA = 0.7;
/** From one month to the next. The paper's example is an area that fell by a quarter. */
const AREA_DRIFT_SIGMA = 0.2;
const OBJECT_DRIFT_SIGMA = 0.5;
const ZIPF_EXPONENT = 0.8;
/** The share of the catalogue that is replaced each month, by objects that no plan has seen. */
const TURNOVER = 0.1;
/** Four seconds at the paper's 1, 2 and 3 Mbit/s. Each segment is a billed request. */
const SEGMENT_BYTES: Record<Profile, number> = { low: 500_000, mid: 1_000_000, high: 1_500_000 };

interface Title {
  name: string;
  profile: Profile;
  size: number;
  /** By area. */
  appeal: number[];
}

/** Each month's catalogue, with views and sizes in no particular unit. Month 0 comes before the six. */
function* catalogues(publisher: Publisher, objects: number, seed: number): Generator<Title[]> {
  const random = streamOf('catalogue', publisher.name, seed);
  const create = (rank: number, month: number): Title => ({
    name: `v/${month}/${rank}.m3u8`,
    profile: oneOf(random, PROFILES),
    size: logNormal(random, SIZE_SIGMA),
    appeal: AREAS.map(() => (rank + 1) ** -ZIPF_EXPONENT * logNormal(random, TASTE_SIGMA)),
  });
  const titles = Array.from({ length: objects }, (_, rank) => create(rank, 0));
  const moods = AREAS.map(() => 1);
  for (let month = 0; month <= MONTHS; month++) {
    yield titles.map((title) => {
      const fashion = logNormal(random, OBJECT_DRIFT_SIGMA);
      return { ...title, appeal: title.appeal.map((appeal, area) => appeal * fashion * moods[area]!) };
    });
    for (let area = 0; area < moods.length; area++) moods[area]! *= logNormal(random, AREA_DRIFT_SIGMA);
    for (let rank = 0; rank < objects; rank++)
      if (random() < TURNOVER) titles[rank] = create(rank, month + 1);
  }
}

/**
 * Seven months of demand, of which the last six add up to the publisher's traffic, views and shares by area.
 * With `sample` above 1, that many times fewer objects carry the same totals.
 */
export function* generateMonths(publisher: Publisher, sample: number, seed: number): Generator<DemandRow[]> {
  const objects = Math.ceil(publisher.objects / sample);
  const sums = AREAS.map(() => ({ views: 0, bytes: 0 }));
  let month = 0;
  for (const titles of catalogues(publisher, objects, seed)) {
    if (month++ === 0) continue;
    for (const [area, sum] of sums.entries()) {
      sum.views += sumOf(titles, ({ appeal }) => appeal[area]!);
      sum.bytes += sumOf(titles, ({ appeal, size }) => appeal[area]! * size);
    }
  }
  const byteScales = sums.map(
    ({ bytes }, area) => (publisher.trafficBytes * trafficShare(publisher, AREAS[area]!)) / bytes,
  );
  const sizeScale =
    sumOf([...sums.entries()], ([area, { views }]) => views * byteScales[area]!) / publisher.views;

  const random = streamOf('rounding', publisher.name, seed);
  for (const titles of catalogues(publisher, objects, seed)) {
    yield titles.flatMap(({ name, profile, size, appeal }) => {
      const sizeBytes = size * sizeScale;
      const httpRequests = Math.ceil(sizeBytes / SEGMENT_BYTES[profile]);
      return AREAS.flatMap(({ code }, area) => {
        // Rounded by chance, which keeps the totals and leaves rare objects out of small areas.
        const requests = Math.floor((appeal[area]! * byteScales[area]!) / sizeScale + random());
        return requests ? { object: name, area: code, profile, requests, sizeBytes, httpRequests } : [];
      });
    });
  }
}

/** Input past these sizes is refused. docs/formats.md lists them. */
export const LIMITS = {
  /** Sets of CDNs are bit masks. */
  cdns: 24,
  regionsPerCdn: 300,
  tiersPerRegion: 32,
  subscriptionsPerCdn: 32,
  demandRows: 100_000_000,
  objects: 20_000_000,
  areas: 50_000,
  profiles: 1000,
  featureSets: 10_000,
  cdnsInDemand: 10_000,
  /** Distinct combinations of area, profile and permitted CDNs. */
  segments: 500_000,
  performanceRows: 5_000_000,
  rowCharacters: 65_536,
  columns: 1024,
  /** Of any number in a table. Sums of such numbers stay far from overflow. */
  value: 1e18,
} as const;

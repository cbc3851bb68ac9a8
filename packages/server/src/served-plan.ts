import {
  areaFallbacks,
  openPlan,
  planValue,
  ruleMatcher,
  type ManifestServer,
  type Plan,
  type PlanServer,
  type Router,
} from '@multihome/manifest';

/** A manifest's servers, and the same as JSON, since writing that is most of the work of an answer. */
export interface Lineup {
  servers: ManifestServer[];
  json: string;
}

const MAX_LINEUPS = 5000;

/** A checked plan, with what serving it needs besides its routes. */
export class ServedPlan {
  readonly router: Router;
  /** The areas that the plan has routes for, `*` among them. */
  readonly areas: ReadonlySet<string>;
  /** The areas that some server is near. */
  readonly serverAreas: ReadonlySet<string>;
  private readonly servers: Map<string, PlanServer[]>;
  private readonly lineups = new Map<string, Lineup>();
  private matchRules?: (object: string) => number[];

  constructor(source: unknown) {
    const plan = planValue(source);
    this.router = openPlan(plan);
    this.areas = new Set(Object.keys((plan as Plan).defaults.areas));
    const { cdns } = this.router;
    this.servers = new Map(cdns.map(({ id, servers }) => [id, servers]));
    this.serverAreas = new Set(cdns.flatMap(({ servers }) => servers.flatMap(({ areas }) => areas ?? [])));
  }

  has(cdn: string): boolean {
    return this.servers.has(cdn);
  }

  /**
   * The unit in which CDNs are judged: the plan's own area, else the country, else `*`.
   * There are few of these whatever a request says, so they are safe as keys and as metric labels.
   */
  zoneOf(area: string): string {
    if (this.areas.has(area)) return area;
    return areaFallbacks(area).find((code) => this.areas.has(code) || /^[A-Z]{2}$/.test(code))!;
  }

  /** A CDN's servers in ranks: those near the area, nearest first, then those for anywhere, then the rest. */
  nearestFirst(cdn: string, area: string): PlanServer[][] {
    const codes = areaFallbacks(area);
    const ranks = Array.from({ length: codes.length + 1 }, (): PlanServer[] => []);
    for (const server of this.servers.get(cdn)!) {
      const { areas = [] } = server;
      const rank = codes.findIndex((code) => areas.includes(code) || (code === '*' && areas.length === 0));
      ranks.at(rank)!.push(server);
    }
    return ranks.filter((rank) => rank.length > 0);
  }

  lineup(cdns: readonly string[], area: string): Lineup {
    const near = this.serverAreas.size > 0 && areaFallbacks(area).find((code) => this.serverAreas.has(code));
    const key = `${near || '*'}\n${cdns.join('\n')}`;
    let lineup = this.lineups.get(key);
    if (!lineup) {
      const servers = cdns
        .flatMap((cdn) => this.nearestFirst(cdn, area).map((rank) => ({ cdn, rank })))
        .flatMap(({ cdn, rank }, priority) =>
          rank.map(({ id, baseUrl, query, headers, credentials }) => ({
            id,
            cdn,
            priority,
            baseUrl,
            query,
            headers,
            credentials,
          })),
        );
      if (this.lineups.size === MAX_LINEUPS) this.lineups.clear();
      this.lineups.set(key, (lineup = { servers, json: JSON.stringify(servers) }));
    }
    return lineup;
  }

  /** Whether a barred area lies within `area`, as every one does within `*` and `US-CA` does within `US`. */
  mayBeDenied(object: string, area: string): boolean {
    const { rules } = this.router;
    this.matchRules ??= ruleMatcher(rules);
    return this.matchRules(object).some((index) =>
      rules[index]!.denyAreas?.some((denied) => areaFallbacks(denied).includes(area)),
    );
  }
}

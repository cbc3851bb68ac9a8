import { DashCatalogue } from '@multihome/player/addresses/dash/catalogue.js';
import { HlsCatalogue } from '@multihome/player/addresses/hls/catalogue.js';
import { adoptPathways, hasPathways } from '@multihome/player/addresses/pathways.js';
import type { Servers } from '@multihome/player/addresses/servers.js';
import type { View } from '@multihome/player/addresses/stream-file.js';
import { entryFile } from '@multihome/player/addresses/unlisted-file.js';
import { dashRenditions } from './dash.js';
import type { Finding } from './findings.js';
import { formatOf } from './format.js';
import { hlsRenditions } from './hls.js';
import { LISTING_BYTES, fetchAll, readCopies, shortNameOf } from './listing.js';
import { SAMPLE_BYTES } from './media.js';
import { checkRendition, compareMedia, type Role } from './rendition.js';
import { Visit, type Fetched, type VisitOptions } from './visit.js';

export interface ServerReport {
  id: string;
  cdn: string;
  host: string;
  /** What it can do for the others. Null if it has an error, or no segment of its own could be checked. */
  role: Role | null;
  /** The names of the files that it gave. */
  files: string[];
  /** Errors first. */
  findings: Finding[];
}

export interface Report {
  version: 1;
  /** No server has an error. */
  ok: boolean;
  /** At least one server has none. */
  playable: boolean;
  origin: string;
  servers: ServerReport[];
}

export const hasError = ({ findings }: Pick<ServerReport, 'findings'>): boolean =>
  findings.some(({ severity }) => severity === 'error');

/** Follows the stream as one view would, led by the first of the entries. Returns the roles of those that can join it. */
async function followView(
  servers: Servers,
  entries: Fetched[],
  visitTo: (server: number) => Visit,
): Promise<Map<Visit, Role>> {
  const view: View = {
    servers,
    includes: (server) => hasPathways(servers) || entries.some(({ visit }) => visit.index === server),
    onListedCdns: ({ pathways }) => adoptPathways(servers, pathways),
  };
  const isDash = entries[0] && formatOf(entries[0].answer) === 'dash';
  const catalogue = isDash ? new DashCatalogue(view) : new HlsCatalogue(view);
  const readings = readCopies(catalogue.entry, entries);
  const visits = hasPathways(servers) ? servers.ranked.map(visitTo) : [...readings.keys()];
  const renditions =
    catalogue instanceof DashCatalogue
      ? dashRenditions(catalogue, visits)
      : hlsRenditions(catalogue, readings, visits);
  const roles = new Map<Visit, Role>();
  for await (const rendition of renditions)
    for (const [visit, role] of await checkRendition(rendition))
      if (roles.get(visit) !== 'whole-segments') roles.set(visit, role);
  return roles;
}

/** A server that can join no view before it would lead a view of its own, so it is followed as that. */
async function followViews(
  servers: Servers,
  entries: Fetched[],
  visitTo: (server: number) => Visit,
): Promise<Map<Visit, Role>> {
  const roles = await followView(servers, entries, visitTo);
  const strangers = entries
    .slice(1)
    .filter(({ visit }) => !roles.has(visit) && !hasError({ findings: visit.findings.all }));
  if (roles.size > 0 && strangers.length > 0)
    for (const visit of (await followViews(servers, strangers, visitTo)).keys())
      roles.set(visit, 'whole-view');
  return roles;
}

/** Fetches the same few files from every server, each by its own addresses, and says what is wrong. */
export async function examine(servers: Servers, options: VisitOptions): Promise<Report> {
  const visits: Visit[] = [];
  const visitTo = (server: number): Visit => (visits[server] ??= new Visit(server, servers, options));
  const entry = entryFile(servers);
  const name = shortNameOf(entry);
  const limitBytes = /\.(m3u8?|mpd)$/i.test(name) ? LISTING_BYTES : SAMPLE_BYTES;
  const fetched = await fetchAll(servers.ranked.map(visitTo), entry, name, limitBytes);
  const format = fetched.map(({ answer }) => formatOf(answer)).find(Boolean);
  const entries = fetched.filter(({ answer }) => format && formatOf(answer) === format);
  const expected = format ? "of the other servers' format" : 'an HLS playlist, an MPD or an MP4 file';
  for (const { visit } of fetched.filter((copy) => !entries.includes(copy)))
    visit.findings.add('wrong-content', `${name} is not ${expected}.`);
  const roles =
    format === 'mp4' ? await compareMedia(entries, true) : await followViews(servers, entries, visitTo);

  const reports = visits.map((visit): ServerReport => {
    const { id, cdn, baseUrl } = visit.server;
    const findings = visit.findings.all.toSorted(
      (a, b) => a.severity.localeCompare(b.severity) || a.code.localeCompare(b.code),
    );
    const role = hasError({ findings }) ? null : (roles.get(visit) ?? null);
    return { id, cdn, host: new URL(baseUrl).host, role, files: visit.files, findings };
  });
  const sound = reports.filter((report) => !hasError(report)).length;
  return {
    version: 1,
    ok: sound === reports.length,
    playable: sound > 0,
    origin: options.origin,
    servers: reports,
  };
}

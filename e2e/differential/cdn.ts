import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { type Address, Addresses, type Naming, type Visit, urlOf } from './addresses.js';
import { type CdnName, type Death, type Dressing, type File, idOf } from './dressing.js';

export interface Answer {
  status?: number;
  body?: Uint8Array | string;
  type?: string;
  headers?: Record<string, string>;
  /** The wait before the first byte. */
  delayMs?: number;
  /** This answer's own pace. */
  bytesPerSecond?: number;
}

export interface Context {
  /** When the view made its first request, and the time since. Both CDNs of a view share this clock. */
  startedAtMs: number;
  elapsedMs: number;
  addresses: Addresses;
  /** The link to a file, as the file that is being answered writes it. */
  link: (file: File) => string;
  /** The same link in full. */
  url: (file: File) => string;
}

/** Makes the files of one streaming format. */
export interface Packager {
  files(): File[];
  name: Naming;
  answer(file: File, context: Context): Answer;
}

export interface Exchange {
  cdn: CdnName;
  atMs: number;
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  /** What was asked for, if the address is one that this CDN gave out. */
  file?: File;
  status?: number;
  /** Why it was refused, or how it was broken off. */
  note?: string;
}

/** A request that has passed the guard. `nth` counts this file's requests from 1. */
export interface Asked extends Context {
  file: File;
  nth: number;
  exchange: Exchange;
  cdn: Cdn;
  /** The address of a file at the third party. */
  elsewhere: (file: File) => string;
}

/** What the CDNs of one view share. */
export interface World {
  startedAtMs?: number;
  thirdParty?: Cdn;
}

/** What a test changes by hand. */
export interface Tailoring {
  /** More files, each of the kind `other`. */
  others?: string[];
  /** Replaces a file's name, or its answer. */
  rename?: (file: File, usual: ReturnType<Naming>) => ReturnType<Naming> | false | undefined;
  alter?: (answer: Answer, asked: Asked) => Answer | false | undefined;
  /** Shared by all of the CDN's answers. */
  bytesPerSecond?: number;
}

/** Parameters that a player adds to any address. */
const PLAYERS_OWN = /^(CMCD|_HLS_\w+)=/;
const SIGNATURE_LIFE_MS = 20_000;
const CHUNK_MS = 40;

/** A strict CDN: it gives a file only for an address that it would write itself, byte for byte. */
export class Cdn {
  readonly addresses: Addresses;
  readonly log: Exchange[] = [];
  bytesPerSecond?: number;
  /** Asked at each request while the CDN lives. */
  diesAt?: (exchange: Exchange, cdn: Cdn) => Death['how'] | undefined | false;
  death?: { how: Death['how']; atMs: number };

  /** The files that each host and path may stand for. */
  private readonly places = new Map<string, { file: File; session: number }[]>();
  private sessions = 0;
  private freeAtMs = 0;

  constructor(
    readonly name: CdnName,
    domain: string,
    private readonly dressing: Dressing & Tailoring,
    readonly packager: Packager,
    private readonly world: World,
  ) {
    this.addresses = new Addresses(name, domain, dressing, (file) => {
      const usual = packager.name(file);
      return dressing.rename?.(file, usual) || usual;
    });
    this.bytesPerSecond = dressing.bytesPerSecond;
    this.publish(0, this.addresses.hasSessions ? [{ kind: 'entry' }] : this.files());
  }

  private files(): File[] {
    const others = (this.dressing.others ?? []).map((track): File => ({ kind: 'other', track }));
    return [...this.packager.files(), ...others];
  }

  private publish(session: number, files: File[]) {
    const visit = { session, stamp: 0 };
    for (const file of files) {
      for (const { host, path } of [this.addresses.linked(file, visit), this.addresses.final(file, visit)]) {
        this.places.set(host + path, [...(this.places.get(host + path) ?? []), { file, session }]);
      }
    }
  }

  /** The file that a request may have, or the status that refuses it. */
  private admit({ url, headers }: Exchange, elapsedMs: number) {
    const [place = '', query = ''] = url.slice('http://'.length).split(/\?(.*)/);
    const candidates = this.places.get(place);
    if (!candidates) return { status: 404, note: 'no such address' };

    const given = query.split('&').filter((parameter) => parameter && !PLAYERS_OWN.test(parameter));
    const names = given.map((parameter) => parameter.split('=')[0]);
    if (new Set(names).size < names.length) return { status: 403, note: 'a parameter is repeated' };
    const stamp = Number(/(?:^|&)made=(\d+)/.exec(query)?.[1] ?? elapsedMs);
    const tolerated = this.addresses.server.query?.split('&') ?? [];
    const fits = ({ host, path, parameters }: Address) =>
      host + path === place &&
      parameters.every((parameter) => given.includes(parameter)) &&
      given.every((parameter) => parameters.includes(parameter) || tolerated.includes(parameter));

    for (const { file, session } of candidates) {
      const visit = { session, stamp };
      const isFinal = fits(this.addresses.final(file, visit));
      if (!isFinal && !fits(this.addresses.linked(file, visit))) continue;
      if (elapsedMs - stamp > SIGNATURE_LIFE_MS) return { status: 403, note: 'the signature has expired' };
      const needsCookie = this.dressing.guard === 'session-cookie' && file.kind !== 'entry';
      if (needsCookie && !headers.cookie?.includes(this.cookie)) return { status: 403, note: 'no cookie' };
      return { file, visit, isFinal };
    }
    return { status: 403, note: 'wrong parameters' };
  }

  private get cookie() {
    return `session=${this.addresses.secret('cookie')}`;
  }

  private answer(exchange: Exchange): Answer {
    const startedAtMs = (this.world.startedAtMs ??= exchange.atMs);
    const elapsedMs = exchange.atMs - startedAtMs;
    const admitted = this.admit(exchange, elapsedMs);
    exchange.file = admitted.file;
    exchange.note = admitted.note;
    const how = !this.death && this.diesAt?.(exchange, this);
    if (how) this.death = { how, atMs: exchange.atMs };
    if (!admitted.file) return { status: admitted.status };

    const { file, isFinal } = admitted;
    const { addresses, dressing } = this;
    const visit: Visit = admitted.visit;
    if (file.kind === 'entry' && addresses.hasSessions && visit.session === 0) {
      // An entry that is reloaded, as a live one is, keeps its session.
      const isReload = dressing.packaging.direct && this.sessions > 0;
      if (!isReload) this.publish(++this.sessions, this.files());
      visit.session = this.sessions;
    }
    if (!isFinal) return { status: 302, headers: { location: urlOf(addresses.final(file, visit)) } };

    const served = this.log.filter((other) => other.file && other.status !== 302 && other.method === 'GET');
    const { hiccup } = dressing;
    if (
      hiccup?.kind === file.kind &&
      served.filter((other) => other.file?.kind === file.kind).length === hiccup.nth
    ) {
      return { status: 503 };
    }
    const context = {
      startedAtMs,
      elapsedMs,
      addresses,
      link: (to: File) => addresses.link(file, to, visit),
      url: (to: File) => urlOf(addresses.linked(to, visit)),
    };
    const usual = file.kind === 'other' ? { status: 404 } : this.packager.answer(file, context);
    if (file.kind === 'entry' && dressing.guard === 'session-cookie') {
      usual.headers = { 'set-cookie': `${this.cookie}; Path=/; Domain=${addresses.domain.split(':')[0]}` };
    }
    const nth = served.filter((other) => other.file && idOf(other.file) === idOf(file)).length;
    const elsewhere = (to: File) => urlOf(this.world.thirdParty!.addresses.linked(to, visit));
    return dressing.alter?.(usual, { ...context, file, nth, exchange, cdn: this, elsewhere }) || usual;
  }

  async serve(request: IncomingMessage, response: ServerResponse) {
    const { method = 'GET', headers } = request;
    const exchange: Exchange = {
      cdn: this.name,
      atMs: Date.now(),
      method,
      url: `http://${headers.host}${request.url}`,
      headers,
    };
    this.log.push(exchange);
    const wasDead = Boolean(this.death);
    let answer = method === 'OPTIONS' ? preflight(headers) : this.answer(exchange);

    const how = this.death?.how;
    if (how) exchange.note = `dead (${how})`;
    if (how === 'hang') return;
    if (how === 'reset' || (how === 'cut' && wasDead)) return void request.socket.resetAndDestroy();
    if (how === '503' || how === '403') answer = { status: Number(how) };

    const { status, head, body } = this.frame(answer, headers);
    exchange.status = status;
    if (answer.delayMs) await sleep(answer.delayMs, undefined, { ref: false });
    response.writeHead(status, head);
    if (how === 'cut')
      return void response.write(body.subarray(0, body.length >> 1), () => request.socket.destroy());
    await this.send(response, method === 'HEAD' ? Buffer.alloc(0) : body, answer.bytesPerSecond);
  }

  private frame(answer: Answer, asked: IncomingHttpHeaders) {
    const { ranges, gzipPlaylists, chunked, corsOnErrors } = this.dressing;
    let { status = 200 } = answer;
    let body = Buffer.from(answer.body ?? '');
    const head: Record<string, string | number> = {
      'content-type': answer.type ?? 'application/octet-stream',
    };
    const range = /^bytes=(\d+)-(\d*)$/.exec(asked.range ?? '');
    if (status === 200 && gzipPlaylists && typeof answer.body === 'string') {
      body = gzipSync(body);
      head['content-encoding'] = 'gzip';
    } else if (status === 200 && range && ranges !== 'ignored') {
      const start = Number(range[1]);
      const end = Math.min(body.length, range[2] ? Number(range[2]) + 1 : Infinity);
      status = start < end ? 206 : 416;
      head['content-range'] = `bytes ${start < end ? `${start}-${end - 1}` : '*'}/${body.length}`;
      body = body.subarray(start, end);
    }
    if (status < 400 || corsOnErrors) {
      head['access-control-allow-origin'] = asked.origin ?? '*';
      head['access-control-allow-credentials'] = 'true';
      head.vary = 'Origin';
      if (ranges === 'exposed') head['access-control-expose-headers'] = 'Content-Range, Retry-After, Age';
    }
    if (!chunked) head['content-length'] = body.length;
    return { status, body, head: { ...head, ...answer.headers } };
  }

  private async send(response: ServerResponse, body: Buffer, ownRate?: number) {
    let sent = 0;
    while (sent < body.length && !response.destroyed) {
      const rate = ownRate ?? this.bytesPerSecond;
      if (!rate) break;
      const chunk = body.subarray(sent, sent + Math.ceil((rate * CHUNK_MS) / 1000));
      let waitMs = (chunk.length / rate) * 1000;
      if (!ownRate) {
        // A late timer may be made up for, but idle time is not saved up.
        this.freeAtMs = Math.max(this.freeAtMs, Date.now() - 2 * CHUNK_MS) + waitMs;
        waitMs = this.freeAtMs - Date.now();
      }
      await sleep(Math.max(0, waitMs));
      response.write(chunk);
      sent += chunk.length;
    }
    response.end(body.subarray(sent));
  }
}

const preflight = (asked: IncomingHttpHeaders): Answer => ({
  status: 204,
  headers: {
    'access-control-allow-headers': asked['access-control-request-headers'] ?? '',
    'access-control-max-age': '600',
  },
});

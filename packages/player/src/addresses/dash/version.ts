import { Copy } from '../copy.js';
import { replaced } from '../pathways.js';
import type { Servers } from '../servers.js';
import type { Address, Provenance } from '../stream-file.js';
import { isPlayerPair, resolve, splitQuery, withoutPairs } from '../url.js';
import { chooserOfPathway, follow, stepsTo, walk, type Chooser } from './base-urls.js';
import { Representation, type FileName } from './representation.js';
import { childrenOf, type XmlElement } from './xml.js';

/**
 * An MPD's representations, each under a key that its counterpart on another server has too. A player follows
 * a live stream by its ids, so there they are the key. A recording's ids are each packager's own.
 */
export function representationsOf(
  root: XmlElement,
  isLive: boolean,
  finalUrl: string,
): Map<string, Representation> {
  const query = splitQuery(withoutPairs(finalUrl, isPlayerPair))[1];
  const found = new Map<string, Representation>();
  for (const [place, period] of childrenOf(root, 'Period').entries()) {
    for (const set of childrenOf(period, 'AdaptationSet')) {
      for (const element of childrenOf(set, 'Representation')) {
        const representation = new Representation([element, set, period, root], isLive, query);
        const { id, bandwidth } = element.attributes;
        let key = isLive
          ? `${representation.period} ${id}`
          : `${place} ${representation.description} ${bandwidth}`;
        while (found.has(key)) key += '+';
        found.set(key, representation);
      }
    }
  }
  return found;
}

/** One server's latest copy of the MPD, and the addresses in it. */
export class Version {
  readonly copy: Copy;

  constructor(
    private readonly servers: Servers,
    readonly root: XmlElement,
    readonly representations: Map<string, Representation>,
    private readonly from: Provenance,
  ) {
    this.copy = new Copy(servers, from);
  }

  /** Where the MPD says that it is to be loaded again, or else where a redirect led. */
  get reloadAddress(): Address | undefined {
    const { copy, from } = this;
    const { base } = walk([childrenOf(this.root, 'Location')], this.choose, copy.url);
    if (base) return copy.addressOf(base);
    return from.redirected ? { url: copy.url, otherUrl: from.askedUrl, expired: copy.expired } : undefined;
  }

  baseOf(representation: Representation): { base: string; unused: XmlElement[] } {
    return walk(stepsTo(representation), this.choose, this.copy.url);
  }

  /** A file's URL with its `BaseURL`s before it, still relative if they all are. */
  referenceTo(representation: Representation, name: FileName, choose = this.choose): string | undefined {
    const { url } = this.copy;
    const written = representation.referenceTo(name);
    if (written === undefined) return undefined;
    return representation.withParameters(
      follow(walk(stepsTo(representation), choose, url).base, written, url),
    );
  }

  addressOf(representation: Representation, name: FileName): Address | undefined {
    const { copy } = this;
    const { pathway } = this.servers.at(copy.server);
    const addressBy = (choose: Chooser): Address | undefined => {
      const reference = this.referenceTo(representation, name, choose);
      if (reference === undefined) return undefined;
      const change = (url: string): string =>
        pathway?.changes.reduce((own, next) => replaced(own, next), url) ?? url;
      return copy.addressOf(
        pathway?.changes.length ? change(resolve(reference, copy.url) ?? copy.url) : reference,
      );
    };
    const address = addressBy(this.choose);
    if (!address || address.otherUrl || pathway) return address;
    // The player alone would go on to the MPD's next BaseURL.
    const next = addressBy((choices, urlOf) =>
      choices.find((choice) => choice !== this.choose(choices, urlOf)),
    );
    return next?.url === address.url ? address : { ...address, otherUrl: next?.url };
  }

  /** Of several `BaseURL`s a server takes its own. Where none is, the servers spread out over them. */
  private readonly choose: Chooser = (choices, urlOf) => {
    if (choices.length < 2) return choices[0];
    const { servers } = this;
    const { server } = this.copy;
    const { pathway } = servers.at(server);
    if (pathway) return chooserOfPathway(pathway.id, server)(choices, urlOf);
    return choices.find((choice) => servers.isOwn(server, urlOf(choice))) ?? choices[server % choices.length];
  };
}

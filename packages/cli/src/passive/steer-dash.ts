import { DOMParser, XMLSerializer, type Document, type Element } from '@xmldom/xmldom';
import { cannotSteer, isAbsolute, moveTo, type Steering } from './pathways.js';

/** In the schema, these follow `ContentSteering`. */
const LAST_ELEMENTS = ['Period', 'Metrics', 'EssentialProperty', 'SupplementalProperty', 'UTCTiming'];
const XLINK = 'http://www.w3.org/1999/xlink';
const URL_ATTRIBUTES = ['media', 'initialization', 'index', 'sourceURL'];

function parse(text: string): Document {
  let problem = 'it is malformed';
  const onError = (level: string, message: string): void => {
    if (level === 'warning') return;
    problem = message.split('\n')[0]!;
    throw new Error(message);
  };
  try {
    // The result is written as UTF-8, whatever the source was.
    const source = text.trimStart().replace(/^(<\?xml[^>]*encoding=["'])[^"']*/, '$1UTF-8');
    return new DOMParser({ onError }).parseFromString(source, 'text/xml');
  } catch {
    return cannotSteer(`it is not well-formed XML (${problem})`);
  }
}

/** Below the top level, an absolute URL overrides the pathway. */
function warnOfFixedUrls(mpd: Element, warn: Steering['warn']): void {
  for (const element of mpd.getElementsByTagName('*')) {
    const urls = element.localName?.match(/^(Segment|Initialization)/)
      ? URL_ATTRIBUTES.map((name) => element.getAttribute(name))
      : [element.localName === 'BaseURL' && element.parentNode !== mpd ? element.textContent : null];
    const fixed = urls.find((url) => url && isAbsolute(url.trim()));
    if (fixed) warn(`${fixed.trim().split('?')[0]} is absolute, so it is not steered. Make it relative.`);
  }
}

/** These are resolved against the MPD's own URL and not its `BaseURL`, and the copy is hosted elsewhere. */
function anchorLinks(mpd: Element, { pathways, bases }: Steering): void {
  const anchor = (reference: string): string =>
    isAbsolute(reference) ? reference : moveTo(pathways[0]!, reference, bases)!;
  for (const element of mpd.getElementsByTagName('*')) {
    const link = element.getAttributeNodeNS(XLINK, 'href');
    if (link) element.setAttributeNS(XLINK, link.name, anchor(link.value.trim()));
    const clocks = element.localName === 'UTCTiming' && element.getAttribute('value')?.trim();
    if (clocks && element.getAttribute('schemeIdUri')?.includes(':utc:http-')) {
      element.setAttribute('value', clocks.split(/\s+/).map(anchor).join(' '));
    }
  }
}

/** Gives an MPD one top-level `BaseURL` for each CDN, and a `ContentSteering` element. */
export function steerDash(text: string, steering: Steering): string {
  const { url, pathways, bases, warn } = steering;
  const document = parse(text);
  const mpd = document.documentElement!;
  if (mpd.localName !== 'MPD') cannotSteer(`its root element is ${mpd.localName}, not MPD`);
  const children = [...mpd.childNodes].filter((node): node is Element => node.nodeType === node.ELEMENT_NODE);
  const named = (...names: string[]): Element[] =>
    children.filter(({ localName }) => names.includes(localName!));
  if (named('ContentSteering').length > 0) cannotSteer('it has pathways already');
  if (named('Period').length === 0) cannotSteer('it has no Period');
  // Without an update period, even a live MPD promises never to change.
  if (mpd.getAttribute('type')?.trim() === 'dynamic' && mpd.hasAttribute('minimumUpdatePeriod')) {
    cannotSteer(
      'this MPD is live, and players would reload a copy that never updates. Have its packager write ' +
        `<ContentSteering>${url.replaceAll('&', '&amp;')}</ContentSteering> and a BaseURL for each ` +
        `serviceLocation (${pathways.map(({ id }) => id).join(', ')}), or send players through /redirect`,
    );
  }
  warnOfFixedUrls(mpd, warn);
  anchorLinks(mpd, steering);

  const create = (name: string): Element =>
    document.createElementNS(mpd.namespaceURI, mpd.prefix ? `${mpd.prefix}:${name}` : name);
  const insert = (element: Element, content: string, next: Element): void => {
    element.textContent = content;
    mpd.insertBefore(element, next);
    mpd.insertBefore(document.createTextNode('\n  '), next);
  };
  const [old, ...alternatives] = named('BaseURL');
  if (alternatives.length > 0) warn("The MPD's alternative BaseURL elements are replaced by the pathways.");
  const reference = old?.textContent?.trim() || './';
  const first = children.find(({ localName }) => localName !== 'ProgramInformation')!;
  for (const pathway of pathways) {
    const moved = moveTo(pathway, reference, bases) ?? cannotSteer(`its BaseURL is on no CDN of the plan`);
    if (pathway.server.query) warn(`A BaseURL cannot carry the query of ${pathway.id}, so it is left out.`);
    const element = old ? (old.cloneNode(false) as Element) : create('BaseURL');
    element.setAttribute('serviceLocation', pathway.id);
    insert(element, moved, first);
  }
  for (const element of named('BaseURL')) mpd.removeChild(element);

  const server = create('ContentSteering');
  server.setAttribute('defaultServiceLocation', pathways[0]!.id);
  server.setAttribute('queryBeforeStart', 'true');
  insert(server, url, named(...LAST_ELEMENTS)[0]!);
  return `${new XMLSerializer().serializeToString(document).trimEnd()}\n`;
}

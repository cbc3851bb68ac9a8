/** How long Shaka Player shuns a failed CDN. dash.js is told the same, by the steering reply's lifetime. */
export const SHUN_SECONDS = 60;
const LOCATIONS = ['primary', 'backup'];

/** Lists each rendition once for each CDN, which is how hls.js is told of a backup. */
export function redundantPlaylist(master: string, urls: string[]): string {
  const copies = urls.map((url) =>
    master
      .replace('#EXTM3U\n', '')
      .replace(/^(?=[^#\n])|(?<=URI=")/gm, url)
      .replace(/(?<=(?:GROUP-ID|AUDIO|SUBTITLES)=")/g, `${new URL(url).port}-`),
  );
  return `#EXTM3U\n${copies.join('')}`;
}

/**
 * An MPD with a `BaseURL` for each CDN, and a steering file that always ranks them alike. Without steering, Shaka
 * Player would try a failed primary first for every segment, and dash.js would never go back to it.
 */
export function dashFiles(mpd: string, urls: string[], siteUrl: string): Record<string, string> {
  const bases = urls.map((url, index) => `<BaseURL serviceLocation="${LOCATIONS[index]}">${url}</BaseURL>`);
  const manifest = mpd
    .replace('<Period>', `${bases.join('')}<Period>`)
    .replace('</MPD>', `<ContentSteering>${siteUrl}steering.json</ContentSteering></MPD>`);
  const steering = { VERSION: 1, TTL: SHUN_SECONDS, 'PATHWAY-PRIORITY': LOCATIONS };
  return { 'main.mpd': manifest, 'steering.json': JSON.stringify(steering) };
}

const MAX_SOURCES = 8;

/** One URL a line, each kept as typed, since a signature covers the exact bytes. Throws what to tell the visitor. */
export function readSources(text: string): string[] {
  const lines = text.split('\n').map((line) => line.trim());
  lines.forEach((line, index) => {
    if (line !== '' && !(/^https?:\/\//i.test(line) && URL.canParse(line))) {
      throw new Error(`Line ${index + 1} is not a URL that starts with http:// or https://: ${line}`);
    }
    if (/\shttps?:\/\//i.test(line))
      throw new Error(`Line ${index + 1} has two URLs. Give each its own line.`);
    if (line !== '' && new URL(line).pathname === '/')
      throw new Error(`Line ${index + 1} names no file: ${line}`);
    if (line !== '' && lines.indexOf(line) < index) {
      throw new Error(`Line ${index + 1} repeats line ${lines.indexOf(line) + 1}.`);
    }
  });
  const sources = lines.filter(Boolean);
  if (sources.length === 0)
    throw new Error('Enter the URL of an HLS playlist, an MPD or an MP4 file, once for each CDN.');
  if (sources.length > MAX_SOURCES) throw new Error(`This page takes up to ${MAX_SOURCES} URLs.`);
  return sources;
}

export const isDash = ([first = '']: string[]): boolean => /^[^?#]*\.mpd($|[?#])/i.test(first);

const OPENINGS = {
  hls: [
    '<script src="multihome.min.js"></script>',
    '<script>',
    "  Multihome.createPlayer(document.querySelector('video'), {",
  ],
  dash: [
    '<script src="shaka-player.compiled.js"></script>',
    '<script src="multihome-shaka.min.js"></script>',
    '<script type="module">',
    '  const player = new shaka.Player();',
    "  await player.attach(document.querySelector('video'));",
    '  Multihome.attachShaka(shaka, player, {',
  ],
};

/** The same player on the visitor's own page. `<` is escaped, so that no URL can end the script once it is pasted. */
export function snippetFor(sources: string[]): string {
  return [
    '<video controls muted autoplay></video>',
    ...OPENINGS[isDash(sources) ? 'dash' : 'hls'],
    '    sources: [',
    ...sources.map((url) => `      ${JSON.stringify(url).replaceAll('<', '\\u003c')},`),
    '    ],',
    '  });',
    '</script>',
  ].join('\n');
}

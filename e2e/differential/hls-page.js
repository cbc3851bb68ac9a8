// Runs in the browser: stock hls.js and Multihome, set up alike.

function configFor({ settings, config }) {
  const { cmcd, cookies, header, rendition } = settings;
  return {
    ...(rendition !== 'auto' && { startLevel: 0 }),
    ...(cmcd !== 'none' && {
      cmcd: { sessionId: 'view', contentId: 'show', useHeaders: cmcd === 'headers' },
    }),
    ...((cookies || header) && {
      xhrSetup(xhr, url) {
        xhr.withCredentials = cookies;
        if (!header) return;
        xhr.open('GET', url, true);
        xhr.setRequestHeader('X-Viewer', 'page');
      },
    }),
    // oxlint-disable-next-line no-eval -- a test's settings hold functions, so they arrive as source text.
    ...(config && (0, eval)(`(${config})`)),
  };
}

function steer(hls, video, plan, report) {
  const { rendition } = plan.settings;
  let loaded = 0;
  hls.on('hlsManifestParsed', () => {
    if (rendition !== 'auto') hls.loadLevel = 0;
  });
  hls.on('hlsFragLoaded', (_, { frag }) => {
    if (frag.type !== 'main' || frag.sn === 'initSegment') return;
    loaded++;
    if (rendition === 'switch' && loaded === 4) hls.loadLevel = hls.levels.length - 1;
  });
  hls.on('hlsError', (_, { details, fatal, error }) =>
    report.note(`hls.js ${fatal ? 'fatal ' : ''}${details}: ${error?.message}`),
  );
  // oxlint-disable-next-line no-eval -- as above.
  if (plan.script) (0, eval)(`(${plan.script})`)({ hls, video, report });
}

engines['stock-hls'] = (video, plan, report) => {
  const { bufferSeconds } = plan;
  if (!Hls.isSupported()) {
    video.src = plan.url;
    return { destroy: () => video.removeAttribute('src') };
  }
  const hls = new Hls({
    maxBufferLength: bufferSeconds,
    maxMaxBufferLength: bufferSeconds,
    ...configFor(plan),
  });
  steer(hls, video, plan, report);
  hls.on('hlsError', (_, { fatal, details }) => fatal && report.fatal(details));
  hls.attachMedia(video);
  hls.loadSource(plan.url);
  return hls;
};

engines['multihome-hls'] = (video, plan, report) => {
  const { options, bufferSeconds } = plan;
  const player = Multihome.createPlayer(video, { ...options, bufferSeconds, hlsConfig: configFor(plan) });
  steer(player.hls, video, plan, report);
  player.events$.subscribe(report.event);
  player.on('error', ({ fatal, code, message }) => fatal && report.fatal(`${code}: ${message}`));
  let stats;
  player.stats$.subscribe({ next: (latest) => (stats = latest), complete: () => report.event(stats) });
  return player;
};

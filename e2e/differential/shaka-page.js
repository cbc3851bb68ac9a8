// Runs in the browser: stock Shaka Player and Multihome, set up alike.

async function shakaFor(video, plan, report) {
  const { cmcd, cookies, header, rendition } = plan.settings;
  const player = new shaka.Player();
  player.configure({
    abr: { enabled: rendition === 'auto', droppedFrames: false },
    streaming: { bufferingGoal: plan.bufferSeconds },
    preferredText: [{ language: 'en' }],
    ...(cmcd !== 'none' && {
      cmcd: { enabled: true, sessionId: 'view', contentId: 'show', useHeaders: cmcd === 'headers' },
    }),
  });
  if (rendition !== 'auto') player.configure('abr.restrictions.maxWidth', 32);
  // oxlint-disable-next-line no-eval -- a test's settings hold functions, so they arrive as source text.
  if (plan.config) player.configure((0, eval)(`(${plan.config})`));
  if (cookies || header) {
    player.getNetworkingEngine().registerRequestFilter((_, request) => {
      request.allowCrossSiteCredentials = cookies;
      if (header) request.headers['X-Viewer'] = 'page';
    });
  }
  let appended = 0;
  player.addEventListener('segmentappended', ({ contentType }) => {
    if (rendition !== 'switch' || contentType !== 'video' || ++appended !== 4) return;
    player.selectVariantTrack(player.getVariantTracks().toSorted((a, b) => b.bandwidth - a.bandwidth)[0]);
  });
  player.addEventListener('error', ({ detail }) =>
    report.note(`Shaka error ${detail.code}, severity ${detail.severity}: ${String(detail.data)}`),
  );
  await player.attach(video);
  // oxlint-disable-next-line no-eval -- as above.
  if (plan.script) (0, eval)(`(${plan.script})`)({ player, video, report });
  return player;
}

/** The view may end before the player is ready. */
const handleOf = (ready) => ({ destroy: () => void ready.then((player) => player.destroy()) });

engines['stock-shaka'] = (video, plan, report) => {
  const ready = shakaFor(video, plan, report);
  const onError = ({ code, severity }) => severity !== 1 && report.fatal(`Shaka error ${code}`);
  void ready.then((player) => {
    // A live stream's error is made recoverable just after its event.
    player.addEventListener('error', ({ detail }) => queueMicrotask(() => onError(detail)));
    player.load(plan.url).catch(onError);
  });
  return handleOf(ready);
};

engines['multihome-shaka'] = (video, plan, report) => {
  const ready = shakaFor(video, plan, report);
  void ready.then((player) => {
    const multihome = Multihome.attachShaka(shaka, player, plan.options);
    multihome.events$.subscribe(report.event);
    multihome.on('error', ({ fatal, code, message }) => fatal && report.fatal(`${code}: ${message}`));
  });
  return handleOf(ready);
};

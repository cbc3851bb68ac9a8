// Runs in the browser. It plays any number of views at once, and knows no player: those add themselves to `engines`.

/**
 * Each is `(video, plan, report) => ({ destroy })`. `report.event` takes what the player tells the page, which must
 * hold no secret; `report.note` takes what only helps to read a trace; `report.fatal` ends the view.
 */
globalThis.engines = {};

// A test may slow the page's timers, as a background tab does. The watcher keeps the real ones.
const [every, after, cancel] = [setInterval, setTimeout, clearTimeout];

const SAMPLE_MS = 200;
const canvas = new OffscreenCanvas(1, 1).getContext('2d', { willReadFrequently: true });

/** The second of the stream that is on the screen. */
function secondShown(video, lumaStep) {
  canvas.drawImage(video, 0, 0, 1, 1);
  const green = canvas.getImageData(0, 0, 1, 1).data[1];
  return Math.round((green * 219) / 255 / lumaStep);
}

/** All that a logger could get out of a value, an error's stack and cause included. */
function spell(value) {
  const seen = new WeakSet();
  return JSON.stringify(value, (_, part) => {
    if (typeof part !== 'object' || part === null) return part;
    if (seen.has(part)) return undefined;
    seen.add(part);
    if (!(part instanceof Error)) return part;
    return Object.fromEntries(Object.getOwnPropertyNames(part).map((name) => [name, part[name]]));
  });
}

const done = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function readStorage() {
  const found = [Object.entries(localStorage), Object.entries(sessionStorage), document.cookie];
  for (const { name } of await indexedDB.databases()) {
    const database = await done(indexedDB.open(name));
    for (const storeName of database.objectStoreNames) {
      const store = database.transaction(storeName).objectStore(storeName);
      found.push(await Promise.all([done(store.getAllKeys()), done(store.getAll())]));
    }
    database.close();
  }
  return spell(found);
}

// A request that goes to the test's server and back shows when the machine, not a CDN, was slow.
const lagListeners = new Set();
async function watchLag() {
  for (;;) {
    const from = performance.now();
    await new Promise((resolve) => after(resolve, SAMPLE_MS));
    if (lagListeners.size > 0) await fetch('/ping').catch(() => {});
    for (const listener of lagListeners) listener(performance.now() - from - SAMPLE_MS);
  }
}
void watchLag();

globalThis.view = async (plan) => {
  const video = document.body.appendChild(document.createElement('video'));
  Object.assign(video, {
    muted: true,
    autoplay: true,
    preservesPitch: false,
    crossOrigin: 'anonymous',
  });
  // It must be on the screen, or Chromium runs a silent video's clock on past an empty buffer.
  video.width = 8;
  video.defaultPlaybackRate = video.playbackRate = plan.rate;
  const startedAtMs = Date.now();
  const seen = { events: [], notes: [], pictures: [], advertSamples: 0, freezes: 0, lagMs: 0, cues: 0 };
  const onLag = (lagMs) => (seen.lagMs = Math.max(seen.lagMs, Math.round(lagMs)));
  lagListeners.add(onLag);

  const { promise: ended, resolve: end } = Promise.withResolvers();
  const report = {
    event: (event) => seen.events.push({ atMs: Date.now(), text: spell(event) }),
    note: (text) => seen.notes.push({ atMs: Date.now(), text }),
    fatal: (message) => end(`fatal: ${message}`),
  };
  for (const type of ['playing', 'waiting', 'seeking', 'emptied', 'ended', 'error']) {
    video.addEventListener(type, () => report.note(`video ${type} at ${video.currentTime.toFixed(2)}`));
  }
  video.addEventListener('waiting', () => {
    const { buffered, currentTime, seeking } = video;
    const isEmpty = buffered.length === 0 || buffered.end(buffered.length - 1) - currentTime < 0.6;
    if (seen.pictures.length > 0 && currentTime > 0.5 && !seeking && isEmpty) seen.freezes++;
  });

  let seek = plan.seek;
  const sample = () => {
    if (video.readyState < video.HAVE_CURRENT_DATA || video.seeking) return;
    const { currentTime, videoWidth } = video;
    const second = videoWidth > 0 ? secondShown(video, plan.lumaStep) : Math.floor(currentTime);
    if (second >= plan.advertSecond) {
      seen.advertSamples++;
      return;
    }
    if (second !== seen.pictures.at(-1)?.second) {
      seen.pictures.push({ atMs: Date.now(), second, currentTime, width: videoWidth });
    }
    seen.cues = Math.max(seen.cues, ...Array.from(video.textTracks, ({ cues }) => cues?.length ?? 0));
    if (second >= plan.goalSecond) end('played');
    else if (seek && currentTime >= seek.from) {
      video.currentTime = Math.max(currentTime, seek.to);
      seek = undefined;
    }
  };
  const sampler = every(sample, SAMPLE_MS);
  const limit = after(() => end(`stuck at ${video.currentTime.toFixed(2)} s`), plan.limitMs);
  let player;
  try {
    player = engines[plan.engine](video, plan, report);
  } catch (error) {
    end(`threw: ${String(error)}`);
  }

  const result = await ended;
  const tookMs = Date.now() - startedAtMs;
  cancel(sampler);
  cancel(limit);
  lagListeners.delete(onLag);
  player?.destroy();
  video.remove();
  return { ...seen, result, startedAtMs, tookMs, storage: plan.options ? await readStorage() : '' };
};

import { type Player, createPlayer } from '@multihome/player';
import { BYTES_PER_MEGABIT, type CdnSettings, type DemoCdn, HEALTHY } from '../settings.js';
import { createCdnCard } from './cdn-card.js';
import { createChart } from './chart.js';
import { find } from './dom.js';

/** One segment's length, over which the bursts of a full buffer even out. */
const MEAN_MS = 4000;

const PRESETS: Record<string, (priority: number) => CdnSettings> = {
  healthy: () => HEALTHY,
  throttled: (priority) => (priority === 0 ? { ...HEALTHY, megabitsPerSecond: 1 } : HEALTHY),
  // No two of them can carry the top rendition; all three can.
  weak: () => ({ ...HEALTHY, megabitsPerSecond: 1.7 }),
};

function showProblem(text: string): void {
  find('#problem-text').textContent = text;
  find('#problem').hidden = false;
}
const showServerGone = (): void => showProblem('The demo server does not answer. Run npm start again.');

function countFreezes(video: HTMLVideoElement): void {
  let freezes = 0;
  let isPlaying = false;
  video.addEventListener('playing', () => (isPlaying = true));
  // Waiting at the start or after a seek is not a freeze.
  for (const type of ['seeking', 'emptied']) video.addEventListener(type, () => (isPlaying = false));
  video.addEventListener('waiting', () => {
    if (isPlaying && !video.seeking) find('#freezes').textContent = String(++freezes);
    isPlaying = false;
  });
}

function run(cdns: DemoCdn[]): void {
  const video = find<HTMLVideoElement>('video');
  const cards = cdns.map((cdn) => createCdnCard(cdn, showServerGone));
  const addRates = createChart(find('#rate-chart'), {
    colours: cdns.map(({ id }) => id),
    height: 160,
    top: 8,
  });
  const addBuffer = createChart(find('#buffer-chart'), { colours: ['buffer'], height: 110, top: 22 });

  function play(startPosition: number): Player {
    const player = createPlayer(video, {
      manifest: '/manifest',
      bufferSeconds: 16,
      prefer: find<HTMLInputElement>('[name=prefer]:checked').value === 'cost' ? 'cost' : 'quality',
      // What has been played is dropped, so that the next loop comes from the CDNs again.
      hlsConfig: { startPosition, backBufferLength: 8 },
    });
    player.on('error', (error) => error.fatal && showProblem(`Playback stopped: ${error.message}`));

    const history = [{ atMs: performance.now(), bytes: cards.map(() => 0) }];
    player.stats$.subscribe(({ servers, bufferSeconds }) => {
      const own = cards.map(({ id }) => servers.find((server) => server.id === id));
      const now = { atMs: performance.now(), bytes: own.map((server) => server?.bytes ?? 0) };
      history.push(now);
      while (now.atMs - (history[1]?.atMs ?? now.atMs) >= MEAN_MS * 0.95) history.shift();
      const [then = now] = history;
      const seconds = Math.max(now.atMs - then.atMs, 1000) / 1000;
      const rates = now.bytes.map(
        (bytes, index) => (bytes - (then.bytes[index] ?? 0)) / seconds / BYTES_PER_MEGABIT,
      );
      cards.forEach((card, index) =>
        card.show(own[index]?.state ?? 'idle', rates[index] ?? 0, now.bytes[index] ?? 0),
      );
      addRates(rates);
      addBuffer([bufferSeconds]);

      const totalBytes = now.bytes.reduce((sum, bytes) => sum + bytes);
      const level = player.hls.levels.find(({ height }) => height === video.videoHeight);
      find('#bitrate').textContent = level ? (level.bitrate / 1e6).toFixed(1) : '–';
      find('#buffer').textContent = `${bufferSeconds.toFixed(0)} s`;
      find('#backup-share').textContent =
        totalBytes > 0 ? `${Math.round(100 - (100 * (now.bytes[0] ?? 0)) / totalBytes)}%` : '–';
    });
    return player;
  }

  let player = play(0);
  function restart(): void {
    const { currentTime } = video;
    player.destroy();
    find('#problem').hidden = true;
    player = play(currentTime);
  }
  find('#retry').onclick = restart;
  find('.prefer').addEventListener('change', restart);
  for (const [name, settingsFor] of Object.entries(PRESETS)) {
    find(`[data-preset=${name}]`).onclick = () =>
      cards.forEach((card, index) => card.set(settingsFor(index)));
  }
  countFreezes(video);
}

find('#retry').onclick = () => location.reload();
void fetch('/cdns')
  .then((response) => response.json() as Promise<DemoCdn[]>)
  .then(run, showServerGone);

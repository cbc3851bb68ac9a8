import { attachShaka } from 'multihome/shaka';
import shaka from 'shaka-player';

shaka.polyfill.installAll();
const player = new shaka.Player();
await player.attach(document.querySelector('video'));

// This replaces `player.load(url)`.
const { stats$ } = attachShaka(shaka, player, {
  sources: ['http://127.0.0.1:8081/main.mpd', 'http://127.0.0.1:8082/main.mpd'],
});

stats$.subscribe(({ servers }) => {
  const lines = servers.map(({ id, state, bytes }) => `${id}: ${state}, ${bytes} bytes`);
  document.querySelector('#status').textContent = lines.join('\n');
});

import workerPath from 'hls.js/dist/hls.worker.js?url';
import { createPlayer } from 'multihome';

const player = createPlayer(document.querySelector('video')!, {
  sources: ['http://127.0.0.1:8081/main.m3u8', 'http://127.0.0.1:8082/main.m3u8'],
  bufferSeconds: 16,
  // Optional: keeps hls.js's transmuxing off the main thread.
  hlsConfig: { workerPath },
});

player.stats$.subscribe(({ servers }) => {
  const lines = servers.map(({ id, state, bytes }) => `${id}: ${state}, ${bytes} bytes`);
  document.querySelector('#status')!.textContent = lines.join('\n');
});

player.on('error', (error) => {
  if (error.fatal) document.querySelector('#error')!.textContent = error.message;
});

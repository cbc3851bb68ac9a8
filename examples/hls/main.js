import Hls from 'hls.js';
import { createHls } from 'multihome/hls';

const hlsConfig = { backBufferLength: 30 };

// These lines replace `const hls = new Hls(hlsConfig)` and `hls.loadSource(url)`.
const { hls, stats$ } = createHls(Hls, {
  sources: ['http://127.0.0.1:8081/main.m3u8', 'http://127.0.0.1:8082/main.m3u8'],
  hlsConfig,
});

// The page's own hls.js code stays as it was.
hls.attachMedia(document.querySelector('video'));
hls.on(Hls.Events.FRAG_CHANGED, (_, { frag }) => (document.title = `Segment ${frag.sn}`));

stats$.subscribe(({ servers }) => {
  const lines = servers.map(({ id, state, bytes }) => `${id}: ${state}, ${bytes} bytes`);
  document.querySelector('#status').textContent = lines.join('\n');
});

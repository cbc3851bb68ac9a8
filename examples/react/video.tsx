import { createPlayer, type ServerStats } from 'multihome';
import { type ReactNode, useEffect, useRef, useState } from 'react';

/** Give `sources` a stable identity: a new array starts a new player. */
export function Video({ sources }: { sources: readonly string[] }): ReactNode {
  const video = useRef<HTMLVideoElement>(null);
  const [servers, setServers] = useState<ServerStats[]>([]);
  const [problem, setProblem] = useState('');

  useEffect(() => {
    setProblem('');
    const player = createPlayer(video.current!, { sources });
    player.stats$.subscribe((stats) => setServers(stats.servers));
    player.on('error', (error) => error.fatal && setProblem(error.message));
    // This ends both subscriptions too.
    return player.destroy;
  }, [sources]);

  return (
    <>
      <video ref={video} controls muted autoPlay playsInline width={640} />
      <pre id="status">{servers.map(({ id, state, bytes }) => `${id}: ${state}, ${bytes} bytes\n`)}</pre>
      <p role="alert">{problem}</p>
    </>
  );
}

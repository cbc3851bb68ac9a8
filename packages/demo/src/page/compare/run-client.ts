import type { CdnSettings, RunInfo, Side, Traffic } from '../../protocol.js';

const SERVER_GONE = 'The demo server does not answer. Run npm start again.';

/** Returns nothing for a run that the server no longer has. */
async function send<Answer>(
  method: string,
  path: string,
  settings: CdnSettings[],
): Promise<Answer | undefined> {
  const response = await fetch(path, { method, body: JSON.stringify(settings) }).catch(() => undefined);
  if (!response) throw new Error(SERVER_GONE);
  if (response.status === 404) return undefined;
  if (!response.ok) throw new Error(await response.text());
  return (await response.json()) as Answer;
}

/** Starts mock CDNs for both players, which last until `signal` aborts. */
export async function openRun(settings: CdnSettings[], signal: AbortSignal): Promise<RunInfo> {
  const run = await send<RunInfo>('POST', '/runs', settings);
  if (!run) throw new Error(SERVER_GONE);
  // If this is lost, the server ends the run by itself.
  const close = (): void =>
    void fetch(`/runs/${run.id}`, { method: 'DELETE', keepalive: true }).catch(() => {});
  if (signal.aborted) close();
  else signal.addEventListener('abort', close);
  return run;
}

/** Sets both players' CDNs alike, and returns what they have sent so far. */
export const steerRun = (
  { id }: RunInfo,
  settings: CdnSettings[],
): Promise<Record<Side, Traffic> | undefined> => send('PUT', `/runs/${id}`, settings);

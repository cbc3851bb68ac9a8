/** Plain data, because this folder is bundled apart from the error class that the player emits. */
export interface Mp4Fault {
  code: 'load-failed' | 'playback-failed' | 'unsupported';
  message: string;
  cause?: unknown;
}

export const fault = (code: Mp4Fault['code'], message: string, cause?: unknown): Mp4Fault => ({
  code,
  message,
  ...(cause !== undefined && { cause }),
});

export const damaged = (problem: string, cause?: unknown): Mp4Fault =>
  fault('playback-failed', `The MP4 file is damaged: ${problem}.`, cause);

export function asFault(error: unknown): Mp4Fault {
  if (!(error instanceof Error)) return error as Mp4Fault;
  return fault('playback-failed', `The MP4 file could not be played: ${error.message}`, error);
}

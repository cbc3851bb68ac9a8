import { MultihomeError } from '@multihome/manifest';

export type PlayerErrorCode =
  /** Thrown at the call: an argument is missing or wrong. */
  | 'options-invalid'
  /** The browser has no Media Source Extensions. */
  | 'unsupported'
  /** The manifest's URL or function gave no manifest. */
  | 'manifest-unavailable'
  /** The manifest, or `sources`, is malformed. */
  | 'manifest-invalid'
  /** No server would give a file that playback needs. */
  | 'load-failed'
  /** The stream arrived but could not be parsed, decrypted or decoded. */
  | 'playback-failed';

export type PlayerError = MultihomeError<PlayerErrorCode>;

export const playerError = (
  code: PlayerErrorCode,
  message: string,
  options?: { fatal?: boolean; cause?: unknown },
): PlayerError => new MultihomeError(code, message, options);

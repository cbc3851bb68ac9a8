/**
 * What instances share: one list of messages, which all of them add to and read in the same order.
 * A call that fails or takes a second makes the instance go on alone, and try again.
 */
export interface Store {
  /** Adds a message at the end. Messages that are over `keepMs` older than it may then be dropped. */
  append(message: string, keepMs: number): Promise<unknown>;
  /**
   * The messages after `cursor`, oldest first; without one, from the oldest that is kept.
   * `cursor` in the result marks the last of them, and `more` says that others are waiting.
   */
  read(
    cursor: string | undefined,
  ): Promise<{ messages: string[]; cursor: string | undefined; more?: boolean }>;
}

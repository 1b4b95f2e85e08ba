/**
 * The kinds of facts. A bucket is one of Discord's per-route limits, and its hash is Discord's name for it.
 * Other versions of the proxy read the keys and values from Redis, so their formats must not change.
 */
export type FactKind =
  /** The bucket of a route. Key: `routeKeyOf`. Value: `<hash> <limit> <window in ms>`. */
  | 'route'
  /** A bucket accepts no request. Key: the bucket's key. Value: its hash. */
  | 'bucket-empty'
  /**
   * A bucket has few requests left, so replicas that lose contact cannot safely divide those requests among themselves.
   * Key: the bucket's key. Value: its hash.
   */
  | 'bucket-unsplittable'
  /** A 429 has blocked a route queue. Key: `queueKeyOf`. Value: `encodeCause`. */
  | 'queue-blocked'
  /** A global 429 has blocked a credential. Key: the credential's key. */
  | 'global-blocked'
  /** Discord still counts recent requests against some global limit. No key. */
  | 'global-activity'
  /** A 429 has blocked a route or the edits of some messages. Key: see `RequestHolds`. Value: `encodeCause`. */
  | 'requests-held'
  /** A Cloudflare ban. No key. Value: how many ban responses in a row gave no length. */
  | 'ban'
  /** Discord has rejected a token or a webhook. Key: see `InvalidCredentials`. */
  | 'invalid-credential'
  /** Key: `<instance id> <number of a 5 s interval>`. Value: the invalid responses in that interval. */
  | 'invalid-count';

export type FactListener = (key: string, until: number, value: string) => void;

/**
 * Shares facts about the rate limits with the other replicas, and with the process that replaces this one after a
 * restart. Every fact expires. No request ever waits for a fact to be written.
 */
export interface FactStore {
  /** Replaces the fact of this kind and key. The fact expires at `until`. A time in the past removes the fact. */
  write(kind: FactKind, key: string, until: number, value?: string): void;
  /** Sets the one listener for facts of this kind from other processes. It may get the same fact more than once. */
  onFact(kind: FactKind, listener: FactListener): void;
  /** Sets the one listener that forgets a fact of this kind when an operator lifts it, whichever process wrote it. */
  onLift(kind: FactKind, listener: (key: string) => void): void;
}

/** The store of a proxy that runs without Redis. It keeps nothing. */
export const NO_FACT_STORE: FactStore = { write() {}, onFact() {}, onLift() {} };

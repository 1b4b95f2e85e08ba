/** The formats of the keys and values are stored in Redis and read by other versions of the proxy. */
export type FactKind =
  /** The bucket of a route. Key: `routeKeyOf`. Value: `<hash> <limit> <window in ms>`. */
  | 'route'
  /** A bucket accepts no request. Key: the bucket's key. Value: its hash. */
  | 'bucket-empty'
  /** A bucket is too much used for replicas to split the rest. Key: the bucket's key. Value: its hash. */
  | 'bucket-unsplittable'
  /** A 429 has blocked a route queue. Key: `queueKeyOf`. */
  | 'queue-blocked'
  /** A global 429 has blocked a credential. Key: the credential's key. */
  | 'global-blocked'
  /** Discord still counts recent requests against some global limit. No key. */
  | 'global-activity'
  /** A Cloudflare ban. No key. Value: how many ban responses in a row gave no length. */
  | 'ban'
  /** Discord has rejected a token or a webhook. Key: see `InvalidCredentials`. */
  | 'invalid-credential'
  /** Key: `<instance id> <number of a 5 s interval>`. Value: the invalid responses that the instance got in it. */
  | 'invalid-count';

export type FactListener = (key: string, until: number, value: string) => void;

/**
 * Shares facts about the rate limits with the other replicas, and with the process that replaces this one after a
 * restart. Every fact expires. No request ever waits for a fact to be written.
 */
export interface FactStore {
  /** Replaces the fact of this kind and key. It is true until the time `until`. A time in the past removes it. */
  write(kind: FactKind, key: string, until: number, value?: string): void;
  /** Sets the one listener for facts of this kind from other processes. It may get the same fact more than once. */
  onFact(kind: FactKind, listener: FactListener): void;
}

/** The store of a proxy that runs without Redis. It keeps nothing. */
export const NO_FACT_STORE: FactStore = { write() {}, onFact() {} };

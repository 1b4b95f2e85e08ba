import type { CacheKeys } from '@shardyard/drc';
import type { StoredText } from './stored-text.ts';

/** The working set finds a value by key and hash field. A Redis string has no fields, so it uses this name. */
export const STRING_KEY_FIELD = '';

const MAX_AGE_MS = 60_000;
/** The memory that one remembered value uses besides its text, in characters. */
const ITEM_OVERHEAD_LENGTH = 100;
const RENEWALS_PER_TTL = 4;

/**
 * An in-memory copy of the channels and members that a partition has read recently. It saves reads, because the
 * messages of a conversation need the same channel and members again and again. The copy stays correct because only
 * the partition's holder changes those values in Redis, and the holder updates the copy too.
 */
export class WorkingSet {
  readonly #keptKeyPrefixes: readonly string[];
  readonly #maxLength: number;
  readonly #texts = new Map<string, Map<string, StoredText>>();
  readonly #renewalDueAt = new Map<string, number>();
  #usedLength = 0;
  #clearedAt = 0;

  constructor(keys: CacheKeys, maxLength: number) {
    this.#keptKeyPrefixes = [keys.of('channels', ''), keys.of('members', '')];
    this.#maxLength = maxLength;
  }

  /** Call this only between batches. */
  clearIfFullOrOld(eventTimeMs: number): void {
    if (this.#usedLength < this.#maxLength && Math.abs(eventTimeMs - this.#clearedAt) < MAX_AGE_MS) return;
    this.clear();
    this.#clearedAt = eventTimeMs;
  }

  clear(): void {
    this.#texts.clear();
    this.#renewalDueAt.clear();
    this.#usedLength = 0;
  }

  get(key: string, field: string): StoredText | undefined {
    return this.#texts.get(key)?.get(field);
  }

  /** Keeps a value that was read from Redis, if it is a channel or a member and there is room. */
  remember(key: string, field: string, stored: StoredText): void {
    if (this.#usedLength >= this.#maxLength) return;
    if (!this.#keptKeyPrefixes.some((prefix) => key.startsWith(prefix))) return;
    const fields = this.#texts.get(key) ?? new Map<string, StoredText>();
    fields.set(field, stored);
    this.#texts.set(key, fields);
    this.#usedLength += ITEM_OVERHEAD_LENGTH + stored.text.length;
  }

  /** Updates a remembered value that is about to be written. */
  update(key: string, field: string, stored: StoredText | undefined): void {
    const fields = this.#texts.get(key);
    const known = fields?.get(field);
    if (!fields || !known) return;
    if (stored) fields.set(field, stored);
    else fields.delete(field);
    this.#usedLength += (stored?.text.length ?? 0) - known.text.length;
  }

  forget(key: string): void {
    this.#texts.delete(key);
  }

  /**
   * Returns true if an unchanged value is due to be written again, to renew its TTL. The renewal then counts as done,
   * so the caller must write the value.
   */
  claimRenewal(key: string, eventTimeMs: number, ttlMs: number): boolean {
    if (eventTimeMs < (this.#renewalDueAt.get(key) ?? 0)) return false;
    this.#renewalDueAt.set(key, eventTimeMs + ttlMs / RENEWALS_PER_TTL);
    this.#usedLength += ITEM_OVERHEAD_LENGTH;
    return true;
  }
}

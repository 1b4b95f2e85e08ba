import type { CacheKeys } from '@shardyard/drc';
import type { StoredText } from './stored-text.ts';

const MAX_AGE_MS = 60_000;
/** The memory that one remembered value uses besides its text, in characters. */
const ITEM_OVERHEAD_LENGTH = 100;

/**
 * An in-memory copy of the channels and members that a partition has read recently. It saves reads, because the
 * messages of a conversation need the same few again and again. It stays correct because only the partition's holder
 * changes those values, and it updates this copy too. A string key has only the field ''.
 */
export class WorkingSet {
  readonly #prefixes: readonly string[];
  readonly #maxLength: number;
  readonly #texts = new Map<string, Map<string, StoredText>>();
  readonly #renewalDueAt = new Map<string, number>();
  #length = 0;
  #clearedAt = 0;

  constructor(keys: CacheKeys, maxLength: number) {
    this.#prefixes = [keys.of('channels', ''), keys.of('members', '')];
    this.#maxLength = maxLength;
  }

  /** Call this only between batches. */
  clearIfFullOrOld(now: number): void {
    if (this.#length < this.#maxLength && Math.abs(now - this.#clearedAt) < MAX_AGE_MS) return;
    this.clear();
    this.#clearedAt = now;
  }

  clear(): void {
    this.#texts.clear();
    this.#renewalDueAt.clear();
    this.#length = 0;
  }

  get(key: string, field: string): StoredText | undefined {
    return this.#texts.get(key)?.get(field);
  }

  /** Keeps a value that was read from Redis, if it is a channel or a member and there is room. */
  remember(key: string, field: string, text: StoredText): void {
    if (this.#length >= this.#maxLength || !this.#prefixes.some((prefix) => key.startsWith(prefix))) return;
    this.#texts.set(key, (this.#texts.get(key) ?? new Map<string, StoredText>()).set(field, text));
    this.#length += ITEM_OVERHEAD_LENGTH + text.text.length;
  }

  /** Updates a remembered value that is about to be written. */
  update(key: string, field: string, text: StoredText | undefined): void {
    const fields = this.#texts.get(key);
    const known = fields?.get(field);
    if (!fields || !known) return;
    if (text) fields.set(field, text);
    else fields.delete(field);
    this.#length += (text?.text.length ?? 0) - known.text.length;
  }

  forget(key: string): void {
    this.#texts.delete(key);
  }

  /** Whether an unchanged value should be written to renew its TTL. If this returns true, the caller must write it. */
  isRenewalDue(key: string, now: number, ttlMs: number): boolean {
    if (now < (this.#renewalDueAt.get(key) ?? 0)) return false;
    this.#renewalDueAt.set(key, now + ttlMs / 4);
    this.#length += ITEM_OVERHEAD_LENGTH;
    return true;
  }
}

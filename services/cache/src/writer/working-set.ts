import type { CacheKeys } from '@shardyard/drc';
import type { Text } from './snapshot.ts';

const LONGEST_MS = 60_000;
/** What an entry costs besides its text, in characters. */
const ENTRY_LENGTH = 100;

/**
 * What a partition has lately seen of its channels and members, since a conversation keeps asking for the same few.
 * Only the partition's holder changes those, and it keeps this in step. A string key has the one field ''.
 */
export class WorkingSet {
  readonly #prefixes: readonly string[];
  readonly #mostLength: number;
  readonly #texts = new Map<string, Map<string, Text>>();
  readonly #renewed = new Map<string, number>();
  #length = 0;
  #since = 0;

  constructor(keys: CacheKeys, mostLength: number) {
    this.#prefixes = [keys.of('channels', ''), keys.of('members', '')];
    this.#mostLength = mostLength;
  }

  /** Starts over if it is full or old. Call it between batches. */
  age(now: number): void {
    if (this.#length < this.#mostLength && Math.abs(now - this.#since) < LONGEST_MS) return;
    this.clear();
    this.#since = now;
  }

  clear(): void {
    this.#texts.clear();
    this.#renewed.clear();
    this.#length = 0;
  }

  get(key: string, field: string): Text | undefined {
    return this.#texts.get(key)?.get(field);
  }

  /** Takes what was read from Redis. */
  offer(key: string, field: string, text: Text): void {
    if (this.#length >= this.#mostLength || !this.#prefixes.some((prefix) => key.startsWith(prefix))) return;
    this.#texts.set(key, (this.#texts.get(key) ?? new Map<string, Text>()).set(field, text));
    this.#length += ENTRY_LENGTH + text.text.length;
  }

  /** Takes what is about to be written. */
  update(key: string, field: string, text: Text | undefined): void {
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

  /** Whether a key that would only be renewed is worth a write. A yes counts as that write. */
  isRenewalDue(key: string, now: number, ttlMs: number): boolean {
    if (now < (this.#renewed.get(key) ?? 0)) return false;
    this.#renewed.set(key, now + ttlMs / 4);
    this.#length += ENTRY_LENGTH;
    return true;
  }
}

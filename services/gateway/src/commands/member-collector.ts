import { randomBytes } from 'node:crypto';
import { type CancelTimer, type Clock, Notify } from '@shardyard/async';
import { GatewayError, serializePayload } from '@shardyard/clients/gateway';
import type { ChunkPage } from '@shardyard/protocol';
import { GatewayOpcodes } from 'discord-api-types/v10';
import { Field, type Scanner } from '../frames/scanner.ts';
import { type Outbox, ShardMovedError } from './outbox.ts';

/** How many more bytes of chunks all the shards of an instance may keep for their callers. */
export interface ChunkAllowance {
  bytes: number;
}

export const CHUNK_ALLOWANCE_BYTES: number = 256 * 1024 * 1024;

interface Collection {
  readonly chunks: Buffer[];
  readonly bell: Notify;
  readonly cancelExpiry: CancelTimer;
  missing: number;
  retryAfterMs?: number;
  error?: Error;
}

interface Answer {
  readonly nonce?: string;
  readonly chunk_count?: number;
  readonly retry_after?: number;
  readonly meta?: { readonly nonce?: string };
}

/** A call carries 4 MiB, and JSON grows when it is quoted. One chunk always goes. */
const PAGE_BYTES = 1024 * 1024;
/** Callers ask again at this pace, and so notice when this instance is gone. */
const POLL_MS = 1_000;
const EXPIRY_GRACE_MS = 2_000;

/** Asks Discord for members, and keeps the chunks until their caller has paged through them. */
export class MemberCollector {
  readonly #clock: Clock;
  readonly #outbox: Outbox;
  readonly #allowance: ChunkAllowance;
  readonly #collections = new Map<string, Collection>();

  constructor(clock: Clock, outbox: Outbox, allowance: ChunkAllowance) {
    this.#clock = clock;
    this.#outbox = outbox;
    this.#allowance = allowance;
  }

  /** Resolves with the nonce once the request has been sent. */
  async request(request: object, timeoutMs: number): Promise<string> {
    const nonce = randomBytes(12).toString('hex');
    const text = serializePayload({ op: GatewayOpcodes.RequestGuildMembers, d: { ...request, nonce } });
    await this.#outbox.send(text, timeoutMs);
    const cancelExpiry = this.#clock.after(timeoutMs + EXPIRY_GRACE_MS, () => this.#forget(nonce));
    this.#collections.set(nonce, { chunks: [], bell: new Notify(), cancelExpiry, missing: Number.NaN });
    return nonce;
  }

  take(name: 'GUILD_MEMBERS_CHUNK' | 'RATE_LIMITED', frame: Scanner): void {
    if (this.#collections.size === 0) return;
    const answer = (frame.parse(Field.d) ?? {}) as Answer;
    const collection = this.#collections.get(answer.nonce ?? answer.meta?.nonce ?? '');
    if (!collection || collection.error) return;
    const bytes = frame.bytes.subarray(frame.start(Field.d), frame.end(Field.d));
    if (name === 'RATE_LIMITED') collection.retryAfterMs = Math.ceil((Number(answer.retry_after) || 1) * 1000);
    else if (bytes.length > this.#allowance.bytes) {
      collection.error = new GatewayError(
        'Over 256 MiB of members wait for their callers. Ask for fewer guilds at once.',
      );
    } else {
      this.#allowance.bytes -= bytes.length;
      collection.chunks.push(Buffer.from(bytes));
      collection.missing = (collection.missing || Number(answer.chunk_count) || 1) - 1;
    }
    collection.bell.notify();
  }

  async page(nonce: string, timeoutMs: number): Promise<ChunkPage> {
    const waiting = this.#collections.get(nonce);
    if (waiting?.chunks.length === 0) await waiting.bell.wait(this.#clock, Math.min(timeoutMs, POLL_MS));
    const collection = this.#collections.get(nonce);
    if (!collection) throw new ShardMovedError();
    const { retryAfterMs, error } = collection;
    const chunks: string[] = [];
    for (let size = 0, next = collection.chunks[0]; next; next = collection.chunks[0]) {
      if (size > 0 && size + next.length > PAGE_BYTES) break;
      size += next.length;
      this.#allowance.bytes += next.length;
      chunks.push(String(collection.chunks.shift()));
    }
    const isLast = collection.missing === 0 && collection.chunks.length === 0;
    const isLate = !isLast && timeoutMs <= 0;
    if (isLast || isLate || error || retryAfterMs !== undefined) this.#forget(nonce);
    if (error) throw error;
    if (isLate)
      throw new GatewayError('Discord did not send the members in time. Check that the bot is in that guild.');
    return { chunks, isLast, retryAfterMs };
  }

  /** The session is gone, and its answers with it. Callers ask again. */
  abandon(): void {
    for (const nonce of this.#collections.keys()) this.#forget(nonce);
  }

  #forget(nonce: string): void {
    const collection = this.#collections.get(nonce);
    if (!collection) return;
    this.#collections.delete(nonce);
    for (const chunk of collection.chunks) this.#allowance.bytes += chunk.length;
    collection.cancelExpiry();
    collection.bell.notify();
  }
}

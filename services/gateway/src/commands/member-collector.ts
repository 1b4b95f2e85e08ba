import { randomBytes } from 'node:crypto';
import { type CancelTimer, type Clock, Notify } from '@shardyard/async';
import { GatewayError, serializePayload } from '@shardyard/clients/gateway';
import type { ChunkPage } from '@shardyard/protocol';
import { GatewayOpcodes } from 'discord-api-types/v10';
import { Field, type FrameScanner } from '../frames/frame-scanner.ts';
import type { CommandQueue } from './command-queue.ts';
import { ShardMovedError } from './shard-moved-error.ts';

/** The memory that is left for member chunks which callers have not read yet. All shards of an instance share it. */
export interface ChunkMemory {
  freeBytes: number;
}

export const MAX_CHUNK_MEMORY_BYTES: number = 256 * 1024 * 1024;

/** A request whose chunks have not all been read by its caller. */
interface PendingRequest {
  readonly chunks: Buffer[];
  readonly updated: Notify;
  readonly cancelExpiry: CancelTimer;
  /** The chunks that Discord has not sent yet. NaN until the first chunk gives the count. */
  missingChunks: number;
  retryAfterMs?: number;
  error?: Error;
}

/** The fields that are read from GUILD_MEMBERS_CHUNK and RATE_LIMITED. */
interface ResponseData {
  readonly nonce?: string;
  readonly chunk_count?: number;
  readonly retry_after?: number;
  readonly meta?: { readonly nonce?: string };
}

/**
 * A page is the list of chunks that one call returns. A reply holds at most 4 MiB, and chunks grow when they are quoted
 * as JSON strings, so this limit is much lower. A larger chunk is sent alone.
 */
const MAX_PAGE_BYTES = 1024 * 1024;
/**
 * A request for a page is answered within this time, even without chunks, so callers notice when this instance is gone.
 */
const MAX_PAGE_WAIT_MS = 1_000;
/** A request is kept this long after its timeout, so that the caller's last call still finds it. */
const EXPIRY_GRACE_MS = 2_000;

/**
 * Sends one shard's requests for guild members, and keeps Discord's chunks until the caller has read them page by page.
 */
export class MemberCollector {
  readonly #clock: Clock;
  readonly #commandQueue: CommandQueue;
  readonly #memory: ChunkMemory;
  readonly #requests = new Map<string, PendingRequest>();

  constructor(clock: Clock, commandQueue: CommandQueue, memory: ChunkMemory) {
    this.#clock = clock;
    this.#commandQueue = commandQueue;
    this.#memory = memory;
  }

  /** Resolves with the nonce once the request has been sent. */
  async request(request: object, timeoutMs: number): Promise<string> {
    const nonce = randomBytes(12).toString('hex');
    const text = serializePayload({ op: GatewayOpcodes.RequestGuildMembers, d: { ...request, nonce } });
    await this.#commandQueue.send(text, timeoutMs);
    const cancelExpiry = this.#clock.after(timeoutMs + EXPIRY_GRACE_MS, () => this.#forget(nonce));
    this.#requests.set(nonce, { chunks: [], updated: new Notify(), cancelExpiry, missingChunks: Number.NaN });
    return nonce;
  }

  /** Keeps the event if its nonce belongs to one of our requests. */
  handleEvent(name: 'GUILD_MEMBERS_CHUNK' | 'RATE_LIMITED', frame: FrameScanner): void {
    if (this.#requests.size === 0) return;
    const data = (frame.parse(Field.d) ?? {}) as ResponseData;
    const pending = this.#requests.get(data.nonce ?? data.meta?.nonce ?? '');
    if (!pending || pending.error) return;
    const bytes = frame.bytes.subarray(frame.start(Field.d), frame.end(Field.d));
    if (name === 'RATE_LIMITED') pending.retryAfterMs = Math.ceil((Number(data.retry_after) || 1) * 1000);
    else if (bytes.length > this.#memory.freeBytes) {
      pending.error = new GatewayError(
        'Over 256 MiB of member chunks have not been read yet. Ask for fewer guilds at once.',
      );
    } else {
      this.#memory.freeBytes -= bytes.length;
      pending.chunks.push(Buffer.from(bytes));
      // At the first chunk, `missingChunks` is still NaN, so the count comes from Discord.
      const missingBeforeThisChunk = pending.missingChunks || Number(data.chunk_count) || 1;
      pending.missingChunks = missingBeforeThisChunk - 1;
    }
    pending.updated.notify();
  }

  /** Returns the chunks that have arrived since the last page. If there are none, it waits a moment for one. */
  async page(nonce: string, timeoutMs: number): Promise<ChunkPage> {
    const waiting = this.#requests.get(nonce);
    if (waiting?.chunks.length === 0) await waiting.updated.wait(this.#clock, Math.min(timeoutMs, MAX_PAGE_WAIT_MS));
    const pending = this.#requests.get(nonce);
    // The request may have been dropped during the wait. This error makes the caller send it again.
    if (!pending) throw new ShardMovedError();
    const { retryAfterMs, error } = pending;
    const chunks: string[] = [];
    let pageBytes = 0;
    while (pending.chunks[0]) {
      const chunk = pending.chunks[0];
      if (pageBytes > 0 && pageBytes + chunk.length > MAX_PAGE_BYTES) break;
      pending.chunks.shift();
      pageBytes += chunk.length;
      this.#memory.freeBytes += chunk.length;
      chunks.push(String(chunk));
    }
    const isLast = pending.missingChunks === 0 && pending.chunks.length === 0;
    const hasTimedOut = !isLast && timeoutMs <= 0;
    if (isLast || hasTimedOut || error || retryAfterMs !== undefined) this.#forget(nonce);
    if (error) throw error;
    if (hasTimedOut) {
      throw new GatewayError('Discord did not send the members in time. Check that the bot is in that guild.');
    }
    return { chunks, isLast, retryAfterMs };
  }

  /** Drops all requests, because Discord will not answer them after their session has ended. The callers ask again. */
  abandon(): void {
    for (const nonce of this.#requests.keys()) this.#forget(nonce);
  }

  #forget(nonce: string): void {
    const pending = this.#requests.get(nonce);
    if (!pending) return;
    this.#requests.delete(nonce);
    for (const chunk of pending.chunks) this.#memory.freeBytes += chunk.length;
    pending.cancelExpiry();
    pending.updated.notify();
  }
}

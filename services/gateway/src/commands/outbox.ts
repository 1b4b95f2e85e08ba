import { createHash } from 'node:crypto';
import type { CancelTimer, Clock } from '@shardyard/async';
import { Limiter } from '@shardyard/async';
import { GatewayError, type Presence } from '@shardyard/clients/gateway';
import { GatewayOpcodes } from 'discord-api-types/v10';
import type { Connection } from '../shard/connection.ts';
import type { Journal } from '../shard/journal.ts';

/** The command has had no effect, and belongs with the shard's next holder or session. */
export class ShardMovedError extends Error {
  override readonly name = 'ShardMovedError';
}

interface Letter {
  readonly text: string;
  readonly settle: (error?: Error) => void;
}

type Line = Pick<Connection, 'isReady' | 'sendLimiter' | 'sendText'>;

/** Nine minutes of sending. */
const MAX_QUEUED = 1_000;
const PRESENCE_LIMIT = { times: 5, perMs: 20_000, resetOffsetMs: 1_000 };

const digestOf = (presence: Presence): string =>
  createHash('sha1').update(JSON.stringify(presence)).digest('base64url').slice(0, 12);

/** Sends one shard's commands in order, once it is ready and within Discord's limits. */
export class Outbox {
  readonly #clock: Clock;
  readonly #journal: Pick<Journal, 'note' | 'revise'>;
  readonly #presence: () => Presence;
  readonly #presenceLimiter: Limiter;
  readonly #letters = new Set<Letter>();
  #line: Line | undefined;
  #isClosed = false;
  #cancelWait: CancelTimer | undefined;

  constructor(clock: Clock, journal: Pick<Journal, 'note' | 'revise'>, presence: () => Presence) {
    this.#clock = clock;
    this.#journal = journal;
    this.#presence = presence;
    this.#presenceLimiter = new Limiter({ ...PRESENCE_LIMIT, clock });
  }

  get queued(): number {
    return this.#letters.size;
  }

  get budget(): number {
    return this.#line?.sendLimiter?.remaining ?? 0;
  }

  /** Resolves once it is sent. If it rejects, it never will be. */
  send(text: string, timeoutMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new ShardMovedError();
      if (this.queued >= MAX_QUEUED) {
        throw new GatewayError(`${MAX_QUEUED} commands wait for this shard already. Discord allows it 120 a minute.`);
      }
      const settle = (error?: Error): void => {
        cancel();
        this.#letters.delete(letter);
        if (error) reject(error);
        else resolve();
      };
      const letter = { text, settle };
      const cancel = this.#clock.after(timeoutMs, () => {
        const why = this.#line ? 'had used up its 120 sends a minute' : 'was not connected';
        settle(
          new GatewayError(`The command was not sent in time, because its shard ${why}. Raise timeoutMs to wait.`),
        );
      });
      this.#letters.add(letter);
      this.pump();
    });
  }

  presenceForIdentify(): Presence {
    const presence = this.#presence();
    this.#journal.revise({ presence: digestOf(presence) });
    return presence;
  }

  attach(line: Line): void {
    this.#line = line;
    this.pump();
  }

  detach(): void {
    this.#line = undefined;
    this.#cancelWait?.();
  }

  close(): void {
    this.#isClosed = true;
    this.detach();
    for (const letter of this.#letters) letter.settle(new ShardMovedError());
  }

  /** Sends what it can. Of several changes to the presence, only the latest waits. */
  pump(): void {
    this.#cancelWait?.();
    const line = this.#line;
    const limiter = line?.sendLimiter;
    if (!line?.isReady || !limiter) return;
    const presence = this.#presence();
    const digest = digestOf(presence);
    const isPresenceOwed = (): boolean => digest !== this.#journal.note.presence;
    if (isPresenceOwed() && limiter.remaining > 0 && this.#presenceLimiter.tryAcquire() && limiter.tryAcquire()) {
      line.sendText(JSON.stringify({ op: GatewayOpcodes.PresenceUpdate, d: presence }));
      this.#journal.revise({ presence: digest });
    }
    for (const letter of this.#letters) {
      if (!limiter.tryAcquire()) break;
      line.sendText(letter.text);
      letter.settle();
    }
    if (this.queued === 0 && !isPresenceOwed()) return;
    const waitMs = this.queued > 0 ? limiter.waitMs : Math.max(limiter.waitMs, this.#presenceLimiter.waitMs);
    this.#cancelWait = this.#clock.after(waitMs, () => this.pump());
  }
}

import type { APIInteractionResponse, APIMessage } from 'discord-api-types/v10';
import { Queue } from './queue.ts';

/** The users and roles that a message would notify, after `allowed_mentions` is applied. */
export interface Pings {
  readonly everyone: boolean;
  readonly users: readonly string[];
  readonly roles: readonly string[];
}

export interface UploadedFile {
  /** The name of its multipart part, such as `files[0]`. */
  readonly field: string;
  readonly name: string;
  readonly contentType: string;
  readonly bytes: Buffer;
}

export interface MessageChange {
  readonly type: 'message-create' | 'message-update' | 'message-delete';
  readonly message: APIMessage;
  readonly guildId: string | undefined;
  readonly fromBot: boolean;
  /** Set when the message answers an interaction. */
  readonly interactionId?: string | undefined;
  readonly pings?: Pings | undefined;
  readonly files?: readonly UploadedFile[] | undefined;
}

export type Change =
  | MessageChange
  | { readonly type: 'interaction-response'; readonly interactionId: string; readonly response: APIInteractionResponse }
  | { readonly type: 'interaction-timeout'; readonly interactionId: string };

export interface WaitOptions {
  /**
   * A value of `feed.position`. Only later changes are checked. By default, every change that is still stored is
   * checked.
   */
  since?: number | undefined;
  /** Measured in real time, whatever the `clock` option is. The default is 30 s. */
  timeoutMs?: number | undefined;
}

const MAX_CHANGES = 5000;
const MAX_FILE_BYTES = 64 * 2 ** 20;

const fileBytes = (change: Change | undefined): number =>
  change && 'files' in change ? (change.files ?? []).reduce((sum, { bytes }) => sum + bytes.length, 0) : 0;

/**
 * A log of what a person would see in Discord: message changes and interaction responses. Tests read it as `sim.feed`.
 */
export class Feed {
  readonly #recent = new Queue<Change>();
  readonly #listeners = new Set<(change: Change) => void>();
  readonly #aborts = new Set<() => void>();
  #position = 0;
  #fileBytes = 0;

  /** How many changes there have been. */
  get position(): number {
    return this.#position;
  }

  /** True if every change after this position is still stored. */
  hasChangesSince(position: number): boolean {
    return this.#position - position <= this.#recent.length;
  }

  add(change: Change): void {
    this.#position++;
    this.#recent.push(change);
    this.#fileBytes += fileBytes(change);
    while (this.#recent.length > MAX_CHANGES || this.#fileBytes > MAX_FILE_BYTES) {
      const oldest = this.#recent.shift();
      this.#fileBytes -= fileBytes(oldest);
    }
    for (const listener of this.#listeners) listener(change);
  }

  list(since = 0): Change[] {
    const droppedCount = this.#position - this.#recent.length;
    return this.#recent.toArray(Math.max(0, since - droppedCount));
  }

  subscribe(listener: (change: Change) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Calls `select` on each change, and resolves with its first result that is not `undefined` or `false`. */
  waitFor<T>(select: (change: Change) => T | undefined | false, options: WaitOptions = {}): Promise<T> {
    const { since, timeoutMs = 30_000 } = options;
    return new Promise((resolve, reject) => {
      const stop = (): void => {
        clearTimeout(timer);
        unsubscribe();
        this.#aborts.delete(abort);
      };
      const fail = (error: unknown): void => {
        reject(error);
        stop();
      };
      /** Returns true if this change ends the wait. */
      const check = (change: Change): boolean => {
        try {
          const found = select(change);
          if (found === undefined || found === false) return false;
          resolve(found);
          stop();
        } catch (error) {
          fail(error);
        }
        return true;
      };
      const abort = (): void => fail(new Error('The simulator closed before the bot answered.'));
      const timer = setTimeout(
        () => fail(new Error(`The bot gave no matching answer within ${timeoutMs} ms.`)),
        timeoutMs,
      );
      const unsubscribe = this.subscribe(check);
      this.#aborts.add(abort);
      for (const change of this.list(since)) {
        const isDone = check(change);
        if (isDone) break;
      }
    });
  }

  close(): void {
    for (const abort of this.#aborts) abort();
  }
}

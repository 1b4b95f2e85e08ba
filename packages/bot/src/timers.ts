import { randomUUID } from 'node:crypto';
import type { InternalContext } from './events/internal-events.ts';

export interface TimerContext<Data> extends InternalContext<Data> {
  readonly id: string;
  /** When the timer was due, in Unix milliseconds. After downtime, that may be long ago. */
  readonly at: number;
}

/** When a timer is due: after a delay, or at a `Date` or a time in Unix milliseconds. */
export type TimerOptions = (
  | { readonly afterMs: number; readonly at?: never }
  | { readonly at: Date | number; readonly afterMs?: never }
) & {
  /** Replaces the timer with this id, if there is one. By default the id is random. */
  readonly id?: string;
};

export interface PendingTimer<Data> {
  readonly id: string;
  /** When it is due, in Unix milliseconds. */
  readonly at: number;
  readonly data: Data;
}

/** Sets and cancels the one-off timers of one name. They are kept in Redis, and each runs on one instance. */
export interface Timer<Data> {
  /** Sets a timer. Its data must be JSON, of up to 64 KiB. */
  set(data: Data, options: TimerOptions): Promise<PendingTimer<Data>>;
  /** Returns undefined if there is no such timer, or if its handler has ended. */
  get(id: string): Promise<PendingTimer<Data> | undefined>;
  /** Returns whether there was such a timer. A handler that has already begun is allowed to finish. */
  cancel(id: string): Promise<boolean>;
}

/** A checked request for a timer. */
export interface NewTimer {
  readonly id: string;
  /** Undefined if the timer has no data. */
  readonly json: string | undefined;
  readonly due: { readonly kind: 'at' | 'after'; readonly ms: number };
}

/** Keeps the timers of a handler group. The handler service implements it. */
export interface TimerStore {
  /** Returns when the timer is due. */
  set(name: string, timer: NewTimer): Promise<number>;
  get(name: string, id: string): Promise<PendingTimer<unknown> | undefined>;
  cancel(name: string, id: string): Promise<boolean>;
}

const MAX_ID_LENGTH = 256;
/** With this much data, a timer or event still fits in a dead letter. */
const MAX_DATA_BYTES = 64 * 1024;
const MAX_DELAY_MS = 100 * 365 * 86_400_000;
/** These are in the years 1973 and 5138. A smaller number is a delay, or a time in seconds. */
const VALID_TIMES = { from: 1e11, to: 1e14 };

/** Checks the data of a timer or of a bot's own event, and returns it as JSON. */
export function serializeData(what: string, data: unknown): string | undefined {
  let json: string | undefined;
  try {
    json = JSON.stringify(data);
  } catch (cause) {
    throw new TypeError(`${what}: the data must be JSON, without a BigInt or a cycle.`, { cause });
  }
  if (json === undefined || Buffer.byteLength(json) <= MAX_DATA_BYTES) return json;
  throw new RangeError(`${what}: the data is limited to 64 KiB. Keep it elsewhere, and pass its id.`);
}

function readDueTime(what: string, { at, afterMs }: Partial<TimerOptions>): NewTimer['due'] {
  if ((at === undefined) === (afterMs === undefined)) throw new TypeError(`${what}: give either afterMs or at.`);
  if (afterMs !== undefined) {
    if (Number.isFinite(afterMs) && afterMs <= MAX_DELAY_MS)
      return { kind: 'after', ms: Math.ceil(Math.max(0, afterMs)) };
    throw new RangeError(`${what}: afterMs must be a number of milliseconds, of up to 100 years.`);
  }
  const ms = at instanceof Date ? at.getTime() : at;
  if (typeof ms === 'number' && ms >= VALID_TIMES.from && ms <= VALID_TIMES.to)
    return { kind: 'at', ms: Math.ceil(ms) };
  throw new RangeError(`${what}: at must be a valid Date or Unix milliseconds. For a delay, use afterMs.`);
}

/** Creates what `bot.timer` returns. */
export function createTimer<Data>(store: TimerStore, name: string): Timer<Data> {
  const what = `Timer ${name}`;
  const checkId = (id: string): string => {
    if (typeof id === 'string' && id !== '' && id.length <= MAX_ID_LENGTH) return id;
    throw new TypeError(`${what}: an id must be text of 1 to ${MAX_ID_LENGTH} characters.`);
  };
  return {
    async set(data, options) {
      const due = readDueTime(what, options ?? {});
      const id = checkId(options.id ?? randomUUID());
      return { id, at: await store.set(name, { id, json: serializeData(what, data), due }), data };
    },
    get: async (id) => (await store.get(name, checkId(id))) as PendingTimer<Data> | undefined,
    cancel: async (id) => store.cancel(name, checkId(id)),
  };
}

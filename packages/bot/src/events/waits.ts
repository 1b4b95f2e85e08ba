import type { Clock } from '@shardyard/async';
import { isSnowflake } from '@shardyard/protocol';
import type { IncomingEvent, Watch, WatchRequest } from '../host.ts';
import { checkEventName } from './event-names.ts';
import type { EventContext, EventData, EventName, StreamOptions, Waits } from './types.ts';

export const DEFAULT_TIMEOUT_MS = 60_000;
const MAX_TIMEOUT_MS = 3_600_000;

export interface WaitsDeps {
  readonly clock: Clock;
  readonly openWatch: (request: WatchRequest) => Watch;
  /** Wraps an awaited event in the context that the module receives. */
  readonly createContext: <Name extends EventName>(event: IncomingEvent) => EventContext<Name>;
}

export function checkTimeout(timeoutMs: number): void {
  if (!(timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS)) throw new RangeError('timeoutMs must be from 1 to 3,600,000.');
}

/** Implements `waitFor` and `stream`, both for `bot` and for the context of an event. */
export function createWaits({ clock, openWatch, createContext }: WaitsDeps): Waits {
  async function* stream<Name extends EventName>(
    type: Name,
    { check, guildId, timeoutMs = DEFAULT_TIMEOUT_MS, totalMs = Number.POSITIVE_INFINITY }: StreamOptions<Name> = {},
  ): AsyncGenerator<EventContext<Name>> {
    checkEventName(type);
    checkTimeout(timeoutMs);
    if (!(totalMs > 0)) throw new RangeError('totalMs must be more than 0.');
    if (guildId !== undefined && !isSnowflake(guildId)) throw new TypeError('guildId must be a string of digits.');
    const accepts = ({ data }: IncomingEvent): boolean => {
      // In events such as GUILD_UPDATE, the guild's id is in `id`.
      if (guildId !== undefined && (data.guild_id ?? data.id) !== guildId) return false;
      const result: unknown = check ? check(data as unknown as EventData[Name]) : true;
      if (result instanceof Promise)
        throw new TypeError('A check must not be async, because its promise would count as true for every event.');
      return Boolean(result);
    };
    const endsAt = clock.now() + totalMs;
    const watch = openWatch({ type, guildId, accepts });
    try {
      for (let leftMs = totalMs; leftMs > 0; leftMs = endsAt - clock.now()) {
        const event = await watch.next(Math.min(timeoutMs, leftMs));
        if (!event) return;
        yield createContext<Name>(event);
      }
    } finally {
      watch.close();
    }
  }

  return {
    stream,
    async waitFor(type, options) {
      for await (const context of stream(type, options)) return context;
      return undefined;
    },
  };
}

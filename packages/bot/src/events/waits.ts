import { isSnowflake } from '@shardyard/protocol';
import type { Host, Incoming, Run } from '../host.ts';
import { Responder } from '../interactions/responder.ts';
import { Context } from './context.ts';
import { checkEventName } from './names.ts';
import type { EventContext, EventData, EventName, StreamOptions, Waits } from './types.ts';

const DEFAULT_TIMEOUT_MS = 60_000;
const MAX_TIMEOUT_MS = 3_600_000;

export function waitsOf(host: Host, run: Pick<Run, 'signal' | 'watch'>, owner: string): Waits {
  async function* stream<Name extends EventName>(
    type: Name,
    { check, guildId, timeoutMs = DEFAULT_TIMEOUT_MS, totalMs = Number.POSITIVE_INFINITY }: StreamOptions<Name> = {},
  ): AsyncGenerator<EventContext<Name>> {
    checkEventName(type);
    if (!(timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS)) throw new RangeError('timeoutMs must be from 1 to 3,600,000.');
    if (!(totalMs > 0)) throw new RangeError('totalMs must be more than 0.');
    if (guildId !== undefined && !isSnowflake(guildId)) throw new TypeError('guildId must be a string of digits.');
    const accepts = ({ data }: Incoming): boolean => {
      if (guildId !== undefined && (data.guild_id ?? data.id) !== guildId) return false;
      const verdict: unknown = check ? check(data as unknown as EventData[Name]) : true;
      if (verdict instanceof Promise) throw new TypeError('A check must not be async: every event would pass.');
      return Boolean(verdict);
    };
    const endsAt = host.clock.now() + totalMs;
    const watch = run.watch({ type, guildId, accepts });
    try {
      for (let leftMs = totalMs; leftMs > 0; leftMs = endsAt - host.clock.now()) {
        const event = await watch.next(Math.min(timeoutMs, leftMs));
        if (!event) return;
        const responder = type === 'INTERACTION_CREATE' ? new Responder(host, event) : undefined;
        yield new Context({ host, event, run, state: {}, responder }, `${owner} wait`).typed<EventContext<Name>>();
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

import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import { z } from 'zod';
import { GatewayError } from './payload.ts';

export type Status = 'online' | 'idle' | 'dnd' | 'invisible' | 'offline';

export interface Activity {
  readonly name: string;
  /** 0 playing, 1 streaming, 2 listening, 3 watching, 4 custom, 5 competing. */
  readonly type: number;
  readonly state?: string | null;
  readonly url?: string | null;
}

export interface Presence {
  readonly status: Status;
  readonly activities: readonly Activity[];
  readonly afk: boolean;
  readonly since: number | null;
}

/** Discord shows the `state` of such an activity with no verb before it. */
export const customActivity = (text: string): Activity => ({ name: 'Custom Status', type: 4, state: text });

/** Leaves room for the rest of an Identify, which carries the presence. */
const MAX_ACTIVITIES_BYTES = 3_000;

const presenceSchema = z
  .object({
    status: z.enum(['online', 'idle', 'dnd', 'invisible', 'offline']),
    activities: z
      .array(
        z.object({
          name: z.string().min(1),
          type: z.int().min(0).max(5),
          state: z.string().nullish(),
          url: z.string().nullish(),
        }),
      )
      .refine(
        (activities) => Buffer.byteLength(JSON.stringify(activities)) <= MAX_ACTIVITIES_BYTES,
        `Too large: the limit is ${MAX_ACTIVITIES_BYTES} bytes of JSON`,
      ),
    afk: z.boolean(),
    since: z.int().nullable(),
  })
  .partial();

/** A hash of JSON values, under `<field>` for all shards and `<shard>:<field>` for one. Also the channel of changes. */
export const presenceKey = (link: BrokerDeps): string => link.keys.named('presence');

/** KEYS: the presence. ARGV: field and value in turn. A value for all shards replaces those for single ones. */
const saveScript = defineScript<null>(`
local isSet = {}
for i = 1, #ARGV, 2 do
  redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1])
  isSet[ARGV[i]] = true
end
for _, field in ipairs(redis.call('HKEYS', KEYS[1])) do
  if isSet[string.match(field, ':(.*)') or ''] then redis.call('HDEL', KEYS[1], field) end
end
redis.call('PUBLISH', KEYS[1], '')
`);

/** Discord would close the connection over a bad presence, and again at every Identify, so it is checked first. */
export async function savePresence(link: BrokerDeps, change: unknown, shardId?: number): Promise<void> {
  const { data, error } = presenceSchema.safeParse(change);
  if (error) throw new GatewayError(`That is not a presence that a bot can have.\n${z.prettifyError(error)}`);
  const fields = Object.entries(data).flatMap(([name, value]) =>
    value === undefined ? [] : [shardId === undefined ? name : `${shardId}:${name}`, JSON.stringify(value)],
  );
  await saveScript(link.redis, [presenceKey(link)], fields);
}

export function presenceOf(saved: Readonly<Record<string, string>>, shardId: number, fallback: Presence): Presence {
  const fields = Object.entries(fallback).map(([name, value]) => {
    const text = saved[`${shardId}:${name}`] ?? saved[name];
    return [name, text === undefined ? value : JSON.parse(text)];
  });
  return Object.fromEntries(fields) as Presence;
}

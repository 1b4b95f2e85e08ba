import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import { z } from 'zod';
import { GatewayError } from './gateway-error.ts';

export type Status = 'online' | 'idle' | 'dnd' | 'invisible' | 'offline';

export interface Activity {
  readonly name: string;
  /** 0 playing, 1 streaming, 2 listening, 3 watching, 4 custom, 5 competing. */
  readonly type: number;
  readonly state?: string | null;
  readonly url?: string | null;
}

/** https://discord.com/developers/docs/events/gateway-events#update-presence */
export interface Presence {
  readonly status: Status;
  readonly activities: readonly Activity[];
  readonly afk: boolean;
  readonly since: number | null;
}

/** A custom status. Discord shows its text alone, without a verb such as "Playing". */
export const customActivity = (text: string): Activity => ({ name: 'Custom Status', type: 4, state: text });

/** An Identify includes the presence, and the whole Identify must fit in Discord's 4,096 bytes. */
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

/**
 * The key of a hash of JSON values. The field `<name>` applies to all shards, and `<shard id>:<name>` to one shard. A
 * channel with the same name announces each change. The names are those of a `Presence`, and `stopped`.
 */
export const presenceKey = (deps: BrokerDeps): string => deps.keys.named('presence');

const saveScript = defineScript<null>(new URL('./lua/save-presence.lua', import.meta.url));

/**
 * Checks a change to the presence and saves it. The gateways then send it. An invalid presence must never be saved,
 * because Discord would close the connection at every Identify.
 */
export async function savePresence(deps: BrokerDeps, change: unknown, shardId?: number): Promise<void> {
  const { data, error } = presenceSchema.safeParse(change);
  if (error) throw new GatewayError(`That is not a presence that a bot can have.\n${z.prettifyError(error)}`);
  await saveFields(deps, data, shardId);
}

/** Saves whether a shard, or every shard, must be offline. The gateways then disconnect or connect it. */
export function saveStopped(
  deps: BrokerDeps,
  stopped: boolean,
  shardId: number | undefined,
  shardCount: number,
): Promise<void> {
  return saveFields(deps, { stopped }, shardId, shardCount);
}

async function saveFields(
  deps: BrokerDeps,
  fields: object,
  shardId: number | undefined,
  shardCount = 0,
): Promise<void> {
  const fieldsAndValues = Object.entries(fields).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const field = shardId === undefined ? name : `${shardId}:${name}`;
    return [field, JSON.stringify(value)];
  });
  await saveScript(deps.redis, [presenceKey(deps)], [shardCount, ...fieldsAndValues]);
}

type SavedFields = Readonly<Record<string, string>>;

const savedJson = (saved: SavedFields, shardId: number | undefined, name: string): string | undefined =>
  (shardId === undefined ? undefined : saved[`${shardId}:${name}`]) ?? saved[name];

export const isStopped = (saved: SavedFields, shardId: number): boolean =>
  savedJson(saved, shardId, 'stopped') === 'true';

/**
 * Builds a shard's presence. Each field takes the value saved for that shard. If there is none, it takes the value
 * saved for all shards, and then the value in `fallback`.
 */
export function presenceOf(saved: SavedFields, shardId: number | undefined, fallback: Presence): Presence {
  const fields = Object.entries(fallback).map(([name, value]) => {
    const text = savedJson(saved, shardId, name);
    return [name, text === undefined ? value : JSON.parse(text)];
  });
  return Object.fromEntries(fields) as Presence;
}

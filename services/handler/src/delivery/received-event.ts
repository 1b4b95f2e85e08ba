import type { Incoming } from '@shardyard/bot';
import type { AnnotatedEntry, StreamAddress } from '@shardyard/broker';
import { checkJsonLimits, isSnowflake, MAX_EVENT_BYTES } from '@shardyard/protocol';

/** A parsed event, and where it stands in the broker. */
export interface Received extends Incoming {
  readonly id: string;
  /** Undefined for a dead letter. */
  readonly place: StreamAddress | undefined;
}

/** Shorter text cannot strain the parser, and is not worth a second pass. */
const SCAN_FROM_LENGTH = 64 * 1024;

/** Returns the payload, or a sentence about why there is none. */
function parsePayload(type: string, json: string): Incoming['data'] | string {
  if (type === '') return 'It has no event name.';
  if (json === '') return `Its payload is missing, or larger than ${MAX_EVENT_BYTES / 2 ** 20} MiB.`;
  const problem = json.length >= SCAN_FROM_LENGTH && checkJsonLimits(json);
  if (problem) return `Its payload ${problem}.`;
  let data: unknown;
  try {
    data = JSON.parse(json);
  } catch {
    return 'Its payload is not JSON.';
  }
  if (data === null && type === 'RESUMED') return {};
  if (typeof data !== 'object' || data === null || Array.isArray(data)) return 'Its payload is not an object.';
  const payload = data as Incoming['data'];
  if (type !== 'INTERACTION_CREATE') return payload;
  // These become parts of a path.
  const { id, application_id, token } = payload;
  const isAnswerable = isSnowflake(id) && isSnowflake(application_id) && /^[\w.:=+-]+$/.test(String(token ?? ''));
  return isAnswerable ? payload : 'It is an interaction without an id or a token.';
}

/** Returns the event, or a sentence about what is wrong with the entry. */
export function receive(
  { entry, annotation: note }: AnnotatedEntry,
  place: StreamAddress | undefined,
  redelivered: boolean,
  createdAt: (data: Incoming['data'], entryId: string) => number,
): Received | string {
  const { id, t: type, d: json, shard, s: sequence } = entry;
  const data = parsePayload(type, json);
  if (typeof data === 'string') return data;
  const made = type === 'INTERACTION_CREATE' ? createdAt(data, id) : 0;
  return { id, place, type, data, json, note, shard, sequence, redelivered, createdAt: made };
}

export function entryOf({ id, type, json, shard, sequence, note }: Received): AnnotatedEntry {
  return { entry: { id, t: type, d: json, shard, s: sequence }, annotation: note };
}

/** What the event keeps its order within: its guild, or else its channel or user. */
export function laneOf({ type, data }: Incoming): string {
  const isGuild = type === 'GUILD_CREATE' || type === 'GUILD_UPDATE' || type === 'GUILD_DELETE';
  const key = isGuild ? data.id : (data.guild_id ?? data.channel_id ?? data.user_id);
  return typeof key === 'string' ? key : '';
}

import type { IncomingEvent } from '@shardyard/bot';
import type { AnnotatedEntry, StreamAddress } from '@shardyard/broker';
import { checkJsonLimits, isSnowflake, MAX_EVENT_BYTES } from '@shardyard/protocol';

/** A parsed event, with its location in the broker. */
export interface ReceivedEvent extends IncomingEvent {
  /** The id of its stream entry. */
  readonly id: string;
  /** Undefined if the event comes from a dead letter. */
  readonly stream: StreamAddress | undefined;
}

/** Shorter JSON cannot overload the parser, so it is not worth scanning before it is parsed. */
const MIN_LENGTH_TO_CHECK = 64 * 1024;
const BYTES_PER_MIB = 2 ** 20;
const URL_SAFE_TOKEN = /^[\w.:=+-]+$/;

/** Returns the parsed payload, or a sentence that says why it is invalid. */
function parsePayload(type: string, json: string): IncomingEvent['data'] | string {
  if (type === '') return 'It has no event name.';
  if (json === '') return `Its payload is missing, or larger than ${MAX_EVENT_BYTES / BYTES_PER_MIB} MiB.`;
  const problem = json.length >= MIN_LENGTH_TO_CHECK && checkJsonLimits(json);
  if (problem) return `Its payload ${problem}.`;
  let data: unknown;
  try {
    data = JSON.parse(json);
  } catch {
    // The parser's message adds nothing, because the dead letter keeps the payload.
    return 'Its payload is not JSON.';
  }
  if (data === null && type === 'RESUMED') return {};
  if (typeof data !== 'object' || data === null || Array.isArray(data)) return 'Its payload is not an object.';
  const payload = data as IncomingEvent['data'];
  if (type !== 'INTERACTION_CREATE') return payload;
  // These fields become part of the URL path of the response, so they must be checked.
  const { id, application_id, token } = payload;
  const isAnswerable = isSnowflake(id) && isSnowflake(application_id) && URL_SAFE_TOKEN.test(String(token ?? ''));
  return isAnswerable ? payload : 'It is an interaction without a valid id or token.';
}

/** Parses a stream entry. Returns the event, or a sentence that says why the entry is malformed. */
export function parseEntry(
  { entry, annotation }: AnnotatedEntry,
  stream: StreamAddress | undefined,
  redelivered: boolean,
  createdAt: (data: IncomingEvent['data'], entryId: string) => number,
): ReceivedEvent | string {
  const { id, t: type, d: json, shard, s: sequence } = entry;
  const data = parsePayload(type, json);
  if (typeof data === 'string') return data;
  const createdAtMs = type === 'INTERACTION_CREATE' ? createdAt(data, id) : 0;
  return { id, stream, type, data, json, annotation, shard, sequence, redelivered, createdAt: createdAtMs };
}

/** The reverse of `parseEntry`, for storing an event as a dead letter. */
export function toAnnotatedEntry({ id, type, json, shard, sequence, annotation }: ReceivedEvent): AnnotatedEntry {
  return { entry: { id, t: type, d: json, shard, s: sequence }, annotation };
}

/**
 * Events with the same key start in order. The key is the guild id, or else the channel id or the user id. All events
 * that have none of these ids share the key ''.
 */
export function orderingKeyOf({ type, data }: IncomingEvent): string {
  const isGuildPayload = type === 'GUILD_CREATE' || type === 'GUILD_UPDATE' || type === 'GUILD_DELETE';
  const key = isGuildPayload ? data.id : (data.guild_id ?? data.channel_id ?? data.user_id);
  return typeof key === 'string' ? key : '';
}

// Reads values from event payloads, whose shape nobody has checked.
import type { Json } from '@shardyard/drc';
import { checkJsonLimits, isSnowflake } from '@shardyard/protocol';

export const objectOf = (value: unknown): Json | undefined =>
  typeof value === 'object' && value !== null && !Array.isArray(value) ? (value as Json) : undefined;

export const objectsOf = (value: unknown): Json[] =>
  Array.isArray(value) ? value.flatMap<Json>((item) => objectOf(item) ?? []) : [];

/** Returns undefined for text that is not a JSON object, or that is unsafe to parse. */
export function parsePayload(text: string): Json | undefined {
  if (checkJsonLimits(text)) return undefined;
  try {
    return objectOf(JSON.parse(text));
  } catch {
    // The callers count the event as lost. The parser's message would only quote the payload.
    return undefined;
  }
}

export function guildIdOf(t: string, data: Json): string | undefined {
  const id = t === 'GUILD_CREATE' || t === 'GUILD_UPDATE' || t === 'GUILD_DELETE' ? data.id : data.guild_id;
  return isSnowflake(id) ? id : undefined;
}

/** The id under which the cache keeps an object. Members use their user's id, and voice states their `user_id`. */
export function idOf(list: string, item: Json): string {
  if (list === 'members' || list === 'presences') return String(objectOf(item.user)?.id);
  return String(list === 'voice-states' ? item.user_id : item.id);
}

/** A member that the cache knows only from an update may lack these fields, and strict libraries fail without them. */
export const withRequiredFields = (member: Json): Json => ({ flags: 0, deaf: false, mute: false, ...member });

// Checked access to an event's payload. A function such as `idAt` throws a MalformedEventError if the field is wrong.
import type { Json } from '@shardyard/drc';
import { checkJsonLimits, isSnowflake } from '@shardyard/protocol';

/** An event that the cache cannot apply. The message says why and never quotes the payload. */
export class MalformedEventError extends Error {
  override readonly name = 'MalformedEventError';
}

/** This is more than the largest guild that Discord sends in one event. */
const MAX_PAYLOAD_LENGTH = 64 * 1024 * 1024;

export function parsePayload(text: string): Json {
  const problem = text.length > MAX_PAYLOAD_LENGTH ? 'is larger than 64 MiB' : checkJsonLimits(text);
  if (problem) throw new MalformedEventError(`it ${problem}`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's own message is left out, because it quotes the payload.
    throw new MalformedEventError('it is not JSON');
  }
  if (!isObject(value)) throw new MalformedEventError('it is not an object');
  return value;
}

export const isObject = (value: unknown): value is Json =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function idAt(parent: Json, field: string): string {
  const value = parent[field];
  if (!isSnowflake(value)) throw new MalformedEventError(`its ${field} is not an id`);
  return value;
}

export const optionalIdAt = (parent: Json, field: string): string | undefined =>
  parent[field] === undefined || parent[field] === null ? undefined : idAt(parent, field);

export function objectAt(parent: Json, field: string): Json {
  const value = parent[field];
  if (!isObject(value)) throw new MalformedEventError(`its ${field} is not an object`);
  return value;
}

function listAt<Item>(parent: Json, field: string, isItem: (value: unknown) => value is Item): readonly Item[] {
  const value = parent[field];
  if (!Array.isArray(value) || !value.every(isItem))
    throw new MalformedEventError(`its ${field} is not a list of the expected type`);
  return value;
}

export const objectsAt = (parent: Json, field: string): readonly Json[] => listAt(parent, field, isObject);
export const idsAt = (parent: Json, field: string): readonly string[] => listAt(parent, field, isSnowflake);

export const hasValueAt = (parent: Json, field: string): boolean =>
  parent[field] !== undefined && parent[field] !== null;

export const userIdOf = (parent: Json): string => idAt(objectAt(parent, 'user'), 'id');

/** Whether the snowflake `id` is later than `otherId`. It is also true if `otherId` is not a string. */
export const isLater = (id: string, otherId: unknown): boolean =>
  typeof otherId !== 'string' || id.length > otherId.length || (id.length === otherId.length && id > otherId);

/** Discord writes one moment in several ways, and sometimes leaves out the fraction of its second. */
export const isSameTime = (a: unknown, b: unknown): boolean =>
  a === b || Math.abs(Date.parse(String(a)) - Date.parse(String(b))) < 1_000;

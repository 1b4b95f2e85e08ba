import { isId } from '../keys.ts';
import type { Json } from '../policy.ts';

/** An event that the cache cannot apply. The message says why and never quotes the payload. */
export class MalformedEvent extends Error {
  override readonly name = 'MalformedEvent';
}

/** The largest real payload, a guild of 75,000 members who are all online, stays below these. */
export const PAYLOAD_LIMITS: { readonly length: number; readonly containers: number; readonly depth: number } = {
  length: 96 * 1024 * 1024,
  containers: 2_000_000,
  depth: 100,
};

const QUOTE = 34;
const BACKSLASH = 92;
/** Setting this bit turns [ and ] into { and }. */
const CURLY = 32;
const OPEN = 123;
const CLOSE = 125;

function hasFewBrackets(text: string): boolean {
  let count = 0;
  for (const bracket of '{[') {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1)) {
      if (++count > PAYLOAD_LIMITS.depth) return false;
    }
  }
  return true;
}

/** Runs before parsing, which would take the memory, and so before stringifying, which would overflow the stack. */
function checkShape(text: string): void {
  let depth = 0;
  let containers = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      for (at++; at < text.length && text.charCodeAt(at) !== QUOTE; at++) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if ((code | CURLY) === CLOSE) {
      depth--;
    } else if ((code | CURLY) === OPEN) {
      if (++depth > PAYLOAD_LIMITS.depth) throw new MalformedEvent(`it is nested over ${PAYLOAD_LIMITS.depth} deep`);
      if (++containers > PAYLOAD_LIMITS.containers) throw new MalformedEvent('it holds too many objects');
    }
  }
}

export function parsePayload(text: string): Json {
  if (text.length > PAYLOAD_LIMITS.length) throw new MalformedEvent('it is larger than 96 MiB');
  if (!hasFewBrackets(text)) checkShape(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new MalformedEvent('it is not JSON');
  }
  if (!isObject(value)) throw new MalformedEvent('it is not an object');
  return value;
}

export const isObject = (value: unknown): value is Json =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export function idAt(parent: Json, field: string): string {
  const value = parent[field];
  if (!isId(value)) throw new MalformedEvent(`its ${field} is not an id`);
  return value;
}

export const optionalIdAt = (parent: Json, field: string): string | undefined =>
  parent[field] === undefined || parent[field] === null ? undefined : idAt(parent, field);

export function objectAt(parent: Json, field: string): Json {
  const value = parent[field];
  if (!isObject(value)) throw new MalformedEvent(`its ${field} is not an object`);
  return value;
}

function listAt<Item>(parent: Json, field: string, isItem: (value: unknown) => value is Item): readonly Item[] {
  const value = parent[field];
  if (!Array.isArray(value) || !value.every(isItem)) throw new MalformedEvent(`its ${field} is not a proper list`);
  return value;
}

export const objectsAt = (parent: Json, field: string): readonly Json[] => listAt(parent, field, isObject);
export const idsAt = (parent: Json, field: string): readonly string[] => listAt(parent, field, isId);

export const hasList = (parent: Json, field: string): boolean => parent[field] !== undefined && parent[field] !== null;

export const userIdOf = (parent: Json): string => idAt(objectAt(parent, 'user'), 'id');

/** Compares snowflakes. Anything is later than none. */
export const isLater = (id: string, than: unknown): boolean =>
  typeof than !== 'string' || id.length > than.length || (id.length === than.length && id > than);

// Converts between the bodies that bot code writes and the JSON that Discord reads. These functions replace
// Discordeno's own conversions, which get some bodies wrong.
import { permissionBits } from './permission-names.ts';

/** A value, or a builder that gives it, such as those of `@discordjs/builders`. */
export type Encodable<Value> = Value | { toJSON(): Value };

const PERMISSION_KEYS = new Set(['permissions', 'allow', 'deny', 'default_member_permissions']);
/** The keys inside these fields are locales such as `en-US`, so their case must not be converted. */
const LOCALIZATION_FIELD = /_localizations$/;
const MAX_DEPTH = 64;
const CAMEL_CASE_KEY = /^[a-z][a-zA-Z\d]*$/;
const CAPITAL_LETTERS = /[A-Z]+/g;
const UNDERSCORE_AND_NEXT_CHARACTER = /_(.)/g;

export const snakeCase = (key: string): string =>
  CAMEL_CASE_KEY.test(key) ? key.replace(CAPITAL_LETTERS, (letters) => `_${letters.toLowerCase()}`) : key;

/**
 * Wraps a list so that `toDiscordFormat` keeps it as a list. Without this, an empty list of a command's permissions
 * would look like a list of permission names, and become the bits `"0"`.
 */
export const keepAsList = (list: readonly unknown[]): object => ({ toJSON: () => list });

const isPermissionList = (value: unknown): value is (string | bigint)[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string' || typeof item === 'bigint');

/** Converts a body to Discord's format: keys in snake_case, bigints as strings, and permission names as bits. */
export function toDiscordFormat(value: unknown, depth = 0, keepsKeys = false): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_DEPTH) throw new TypeError(`The body is nested over ${MAX_DEPTH} deep. Does it contain itself?`);
  if ('toJSON' in value && typeof value.toJSON === 'function') return toDiscordFormat(value.toJSON(), depth + 1);
  if (Array.isArray(value)) return value.map((item) => toDiscordFormat(item, depth + 1));
  const fields = Object.entries(value).flatMap(([name, field]: [string, unknown]): [string, unknown][] => {
    if (keepsKeys) return [[name, toDiscordFormat(field, depth + 1)]];
    const key = snakeCase(name);
    // Files are left out of the JSON, because they are sent as separate parts of a multipart body.
    if (key === 'files' && Array.isArray(field) && field.every((file) => file?.blob !== undefined)) return [];
    if (PERMISSION_KEYS.has(key) && isPermissionList(field)) return [[key, permissionBits(field)]];
    const hasLocaleKeys = LOCALIZATION_FIELD.test(key);
    return [[key, toDiscordFormat(field, depth + 1, hasLocaleKeys)]];
  });
  return Object.fromEntries(fields);
}

/** Converts the keys of a response to camelCase. Discordeno's own version throws on a key that ends in `_`. */
export function toCamelCase(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(toCamelCase);
  return Object.fromEntries(
    Object.entries(value).map(([key, field]) => [
      key.includes('_')
        ? key.replace(UNDERSCORE_AND_NEXT_CHARACTER, (_match, letter: string) => letter.toUpperCase())
        : key,
      toCamelCase(field),
    ]),
  );
}

import { BitwisePermissionFlags } from '@discordeno/types';

const PERMISSION_KEYS = new Set(['permissions', 'allow', 'deny', 'default_member_permissions']);
/** The keys under these are locales, not Discord's fields. */
const VERBATIM = /_localizations$/;
const MAX_DEPTH = 64;

const snakeCase = (key: string): string =>
  /^[a-z][a-zA-Z\d]*$/.test(key) ? key.replace(/[A-Z]+/g, (letters) => `_${letters.toLowerCase()}`) : key;

function permissionBits(names: readonly string[]): string {
  let bits = 0n;
  for (const name of names) {
    if (!Object.hasOwn(BitwisePermissionFlags, name)) {
      throw new TypeError(`"${name}" is not a permission. Use names such as SEND_MESSAGES, or the bits as a string.`);
    }
    bits |= BitwisePermissionFlags[name as keyof typeof BitwisePermissionFlags];
  }
  return bits.toString();
}

/** Keeps an empty list of a command's permissions from being read as no permission bits. */
export const asList = (list: readonly unknown[]): object => ({ toJSON: () => list });

const isNameList = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

/** Turns a body in either camelCase or snake_case into what Discord reads. */
export function toDiscordFormat(value: unknown, depth = 0, keepsKeys = false): unknown {
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_DEPTH) throw new TypeError(`The body is nested over ${MAX_DEPTH} deep. Does it contain itself?`);
  if ('toJSON' in value && typeof value.toJSON === 'function') return toDiscordFormat(value.toJSON(), depth + 1);
  if (Array.isArray(value)) return value.map((item) => toDiscordFormat(item, depth + 1));
  const fields = Object.entries(value).flatMap(([name, field]: [string, unknown]): [string, unknown][] => {
    if (keepsKeys) return [[name, toDiscordFormat(field, depth + 1)]];
    const key = snakeCase(name);
    // Files travel as parts of their own.
    if (key === 'files' && Array.isArray(field) && field.every((file) => file?.blob !== undefined)) return [];
    const isPermissions = PERMISSION_KEYS.has(key) && isNameList(field);
    return [[key, isPermissions ? permissionBits(field) : toDiscordFormat(field, depth + 1, VERBATIM.test(key))]];
  });
  return Object.fromEntries(fields);
}

/** Discordeno's conversion of replies, which throws on a key that ends in an underscore. */
export function toCamelCase(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(toCamelCase);
  return Object.fromEntries(
    Object.entries(value).map(([key, field]) => [
      key.includes('_') ? key.replace(/_(.)/g, (_match, letter: string) => letter.toUpperCase()) : key,
      toCamelCase(field),
    ]),
  );
}

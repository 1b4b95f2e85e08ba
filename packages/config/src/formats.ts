// The value formats that several variables share, such as numbers, lists and URLs.
import { isIP } from 'node:net';
import { is64BitSnowflake } from '@shardyard/protocol';
import { type ZodType, z } from 'zod';

const LIST_SEPARATORS = /[\s,;|"'[\]]+/;
const ONLY_DIGITS = /^\d+$/;
const NON_DIGITS = /\D/g;
/** A number with separators between its thousands, such as 1,000 or 1_000. */
const GROUPED_DIGITS = /^\d{1,3}([,_ ]\d{3})+$/;
const HTTP_PROTOCOL = /^https?:$/;
const TRAILING_SLASHES = /\/+$/;
/** An IPv6 address may be written in brackets, as in `[::1]`. */
const IN_BRACKETS = /^\[(.*)\]$/;
const DOMAIN_NAME = /^[\w-]+(\.[\w-]+)*$/;

/**
 * Says what is wrong with a value and what to write instead. The message is shown after the variable's name, so it
 * starts with a verb, such as "must be true or false."
 */
export class InvalidValueError extends Error {}

/** Builds a schema from a function that returns the parsed value or throws an InvalidValueError. */
export function schemaFrom<T>(read: (text: string) => T): ZodType<T, string> {
  return z.string().transform((text, context) => {
    try {
      return read(text);
    } catch (error) {
      if (!(error instanceof InvalidValueError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
      return z.NEVER;
    }
  });
}

/** Splits a list at spaces, commas, semicolons and `|`. It also drops the brackets and quotes of a pasted array. */
export function splitList(text: string): string[] {
  return text.split(LIST_SEPARATORS).filter(Boolean);
}

export const anyText: ZodType<string, string> = z.string();

export function wholeNumber(min: number, max: number): ZodType<number, string> {
  return schemaFrom((text) => {
    const digits = GROUPED_DIGITS.test(text) ? text.replace(NON_DIGITS, '') : text;
    const value = ONLY_DIGITS.test(digits) ? Number(digits) : Number.NaN;
    if (value >= min && value <= max) return value;
    throw new InvalidValueError(`must be a whole number from ${min} to ${max}.`);
  });
}

export function oneOf<const Choice extends string>(choices: readonly Choice[]): ZodType<Choice, string> {
  return schemaFrom((text) => {
    const choice = choices.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
    if (choice === undefined) throw new InvalidValueError(`must be one of: ${choices.join(', ')}.`);
    return choice;
  });
}

export const onOrOff: ZodType<boolean, string> = schemaFrom((text) => {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  if (/^(false|no|off|0)$/i.test(text)) return false;
  throw new InvalidValueError('must be true or false.');
});

export function matching(pattern: RegExp, advice: string): ZodType<string, string> {
  return z.string().regex(pattern, advice);
}

/** Returns the address without a trailing slash. */
export function readHttpUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !HTTP_PROTOCOL.test(url.protocol)) {
    throw new InvalidValueError('must be an address that starts with http:// or https://.');
  }
  if (url.username || url.password || url.search || url.hash) {
    throw new InvalidValueError('must hold only a host, a port and a path. Remove the credentials or the query.');
  }
  return url.href.replace(TRAILING_SLASHES, '');
}

export const httpUrl: ZodType<string, string> = schemaFrom(readHttpUrl);

export const hostName: ZodType<string, string> = schemaFrom((text) => {
  const host = text.replace(IN_BRACKETS, '$1');
  if (isIP(host) || DOMAIN_NAME.test(host)) return host;
  throw new InvalidValueError(
    'must be an address or a host name with no scheme or port, such as 127.0.0.1 or 0.0.0.0.',
  );
});

function readSnowflake(text: string): string {
  if (is64BitSnowflake(text)) return text;
  throw new InvalidValueError(
    'takes Discord ids, which are all digits. Turn on Developer Mode in Discord and use "Copy ID".',
  );
}

export const snowflake: ZodType<string, string> = schemaFrom(readSnowflake);
export const snowflakes: ZodType<readonly string[], string> = schemaFrom((text) => splitList(text).map(readSnowflake));

/** A secret that is sent in an HTTP header, which cannot hold control characters or non-ASCII characters. */
export const headerSecret: ZodType<string, string> = matching(
  /^[\x20-\x7e]{1,512}$/,
  'must be at most 512 ASCII characters on one line. `openssl rand -hex 32` generates a suitable value.',
);

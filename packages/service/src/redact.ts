import { inspect } from 'node:util';

/** Returns the text with every secret replaced by `[redacted]`. */
export type Redact = (text: string) => string;

/** A shorter secret is not hidden. Parts of ordinary words would be hidden too, which would reveal the secret. */
const MIN_SECRET_LENGTH = 4;

/** `cache` and `handler` are not given the token, so they can recognise it only by its shape. */
const BOT_TOKEN_SHAPE = /[\w-]{23,28}\.[\w-]{6,7}\.[\w-]{27,}/g;

/** The group is the last of a bot token's three parts. Only that part is secret: the others are an id and a time. */
const TOKEN_SIGNATURE = /^[\w-]+\.[\w-]+\.([\w-]{20,})$/;

const withoutQuotes = (quoted: string): string => quoted.slice(1, -1);

/** Returns every form in which the secret could appear in a text. */
function spellingsOf(secret: string): string[] {
  const inJson = withoutQuotes(JSON.stringify(secret));
  const signature = TOKEN_SIGNATURE.exec(secret)?.[1];
  const inspected = withoutQuotes(inspect(secret));
  return [
    secret,
    inJson,
    inspected,
    encodeURIComponent(secret),
    Buffer.from(secret).toString('base64'),
    signature ?? secret,
  ];
}

/** Returns a function that hides the secrets, also where they are escaped for JSON or a URL, or in base64. */
export function createRedactor(secrets: readonly string[]): Redact {
  const spellings = new Set(secrets.filter((secret) => secret.length >= MIN_SECRET_LENGTH).flatMap(spellingsOf));
  const longestFirst = [...spellings].sort((a, b) => b.length - a.length);
  return (text) =>
    longestFirst.reduce(
      (hidden, secret) => hidden.replaceAll(secret, '[redacted]'),
      text.replace(BOT_TOKEN_SHAPE, '[redacted]'),
    );
}

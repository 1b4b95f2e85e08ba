import { inspect } from 'node:util';

export type Redact = (text: string) => string;

/** Hiding anything shorter would garble ordinary words, and the gaps would give it away. */
const SHORTEST_SECRET = 4;

/** `cache` and `handler` are not told the token, so they know it by its shape. */
const BOT_TOKEN = /[\w-]{23,28}\.[\w-]{6,7}\.[\w-]{27,}/g;

function spellingsOf(secret: string): string[] {
  const inJson = JSON.stringify(secret).slice(1, -1);
  // The last part of a bot token is the whole of its secret: the first two are an id and a time.
  const signature = /^[\w-]+\.[\w-]+\.([\w-]{20,})$/.exec(secret)?.[1];
  const inspected = inspect(secret).slice(1, -1);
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
  const spellings = new Set(secrets.filter((secret) => secret.length >= SHORTEST_SECRET).flatMap(spellingsOf));
  const longestFirst = [...spellings].sort((a, b) => b.length - a.length);
  return (text) =>
    longestFirst.reduce(
      (hidden, secret) => hidden.replaceAll(secret, '[redacted]'),
      text.replace(BOT_TOKEN, '[redacted]'),
    );
}

import { unescape as percentDecode } from 'node:querystring';

/** A shorter password, such as `admin`, may occur by chance. Hiding it there would damage the text and reveal it. */
const MIN_BARE_PASSWORD_LENGTH = 12;

/** The group is what a URL has before its last `@`. */
const CREDENTIALS = /^(?:[\w+.-]+:\/\/)?(.+)@/;

/** The URL need not be valid. */
export const credentialsIn = (url: string): string => CREDENTIALS.exec(url)?.[1] ?? '';

/** A password is always hidden in `excerpt`, the part of the URL around it. A long one is hidden alone too. */
export function secretsOfPassword(password: string, excerpt: string): string[] {
  if (!password) return [];
  const secrets = percentDecode(password).length >= MIN_BARE_PASSWORD_LENGTH ? [excerpt, password] : [excerpt];
  return [...new Set(secrets.flatMap((secret) => [secret, percentDecode(secret)]))];
}

/** The secrets in a URL's `user:password`. Credentials without a colon are only a user name. */
export function secretsInUrl(url: string): string[] {
  const credentials = credentialsIn(url);
  const colonIndex = credentials.indexOf(':');
  if (colonIndex === -1) return [];
  // Without a user name, the `@` tells the password from a word that follows a colon.
  return secretsOfPassword(credentials.slice(colonIndex + 1), colonIndex === 0 ? `${credentials}@` : credentials);
}

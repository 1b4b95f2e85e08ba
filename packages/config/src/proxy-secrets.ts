import { unescape as percentDecode } from 'node:querystring';

/**
 * HTTPS_PROXY is often set for a whole machine, by someone else. A shorter password, such as `admin`, may occur in the
 * bot's data by chance, and hiding it there would damage that data.
 */
const MIN_BARE_PASSWORD_LENGTH = 12;

const SCHEME = /^[\w+.-]+:\/\//;
/** The groups are `user:password` and the password. The URL need not be valid. */
const CREDENTIALS = /^([^:]*:(.+))@/;

export function secretsInProxyUrl(url: string): string[] {
  const [, credentials, password] = CREDENTIALS.exec(url.replace(SCHEME, '')) ?? [];
  if (!credentials || !password) return [];
  const secrets = percentDecode(password).length < MIN_BARE_PASSWORD_LENGTH ? [credentials] : [credentials, password];
  return [...new Set(secrets.flatMap((secret) => [secret, percentDecode(secret)]))];
}

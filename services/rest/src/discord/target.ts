import type { Settings } from '../settings.ts';

export interface Target {
  /** Without version and query, such as `/users/@me`. */
  readonly path: string;
  /** What follows DISCORD_API_URL, such as `/v10/users/@me?a=b`. */
  readonly upstream: string;
}

/** Extra slashes at the start come from a base URL that ends in one. */
const PREFIX = /^\/+(?:api(?:\/+v(\d{1,3}))?|v(\d{1,3}))(?=\/)/;
/** What a server further on could read as a step out of the API's folder. */
const ESCAPE = /\\|#|(?:\/|%2f|%5c)(?:\.|%2e){1,2}(?:\/|%2f|%5c|;|$)/i;

export const isProxied = (url: string): boolean => PREFIX.test(url);

/** Undefined for a URL that must not be forwarded. */
export function readTarget(url: string, settings: Settings): Target | undefined {
  const prefix = PREFIX.exec(url);
  if (!prefix) return undefined;
  const rest = url.slice(prefix[0].length);
  const queryAt = rest.indexOf('?');
  const path = queryAt === -1 ? rest : rest.slice(0, queryAt);
  if (ESCAPE.test(path)) return undefined;
  return { path, upstream: `/v${settings.forcedApiVersion ?? prefix[1] ?? prefix[2] ?? settings.apiVersion}${rest}` };
}

import type { Settings } from '../settings.ts';

/** Where a request goes at Discord. */
export interface Target {
  /** The path without version and query, such as `/users/@me`. */
  readonly path: string;
  /** What is appended to DISCORD_API_URL, such as `/v10/users/@me?a=b`. */
  readonly upstreamPath: string;
}

/** Matches `/api/v10`, `/api` and `/v10`. A caller whose base URL ends in a slash sends extra slashes. */
const API_PREFIX = /^\/+(?:api(?:\/+v(\d{1,3}))?|v(\d{1,3}))(?=\/)/;
/** Matches `\`, `#`, and the segments `.` and `..`. With those, a server could resolve the path outside the API. */
const PATH_TRAVERSAL = /\\|#|(?:\/|%2f|%5c)(?:\.|%2e){1,2}(?:\/|%2f|%5c|;|$)/i;

/** Whether a URL is meant for Discord, and not for one of the service's own routes such as `/healthz`. */
export const isProxied = (url: string): boolean => API_PREFIX.test(url);

/** Splits a caller's URL and chooses the API version. Returns undefined for a URL that must not be forwarded. */
export function parseTarget(url: string, settings: Settings): Target | undefined {
  const prefix = API_PREFIX.exec(url);
  if (!prefix) return undefined;
  const pathAndQuery = url.slice(prefix[0].length);
  const queryStart = pathAndQuery.indexOf('?');
  const path = queryStart === -1 ? pathAndQuery : pathAndQuery.slice(0, queryStart);
  if (PATH_TRAVERSAL.test(path)) return undefined;
  // The first group of `API_PREFIX` holds the version in `/api/v10`, and the second holds the version in `/v10`.
  const requestedVersion = prefix[1] ?? prefix[2];
  const version = settings.forcedApiVersion ?? requestedVersion ?? settings.apiVersion;
  return { path, upstreamPath: `/v${version}${pathAndQuery}` };
}

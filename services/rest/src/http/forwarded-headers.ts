// Chooses which headers pass through the proxy, in each direction. Headers are flat lists: a name, its value, the next
// name, and so on.
import type { IncomingMessage } from 'node:http';
import { BOT_HEADER } from '@shardyard/protocol';
import manifest from '../../../../package.json' with { type: 'json' };

/** Discord requires this format: https://discord.com/developers/docs/reference#user-agent */
const USER_AGENT = `DiscordBot (https://www.npmjs.com/package/${manifest.name}, ${manifest.version})`;
/** Hop-by-hop headers describe one connection, so a proxy never passes them on. All others are called end-to-end. */
const HOP_BY_HOP = ['connection', 'keep-alive', 'te', 'trailer', 'transfer-encoding', 'upgrade'];
const NOT_RETURNED = new Set([...HOP_BY_HOP, 'alt-svc', 'proxy-authenticate']);
const NOT_FORWARDED = new Set([
  ...HOP_BY_HOP,
  ...['authorization', 'content-length', 'expect', 'host', 'user-agent', BOT_HEADER],
  ...['forwarded', 'http2-settings', 'x-real-ip'],
]);
/** Headers that are meant for this proxy, or for another proxy between it and the caller. */
const FOR_PROXIES = /^(?:x-proxy-|proxy-|x-forwarded-)/;

/** The `Connection` header may list more headers that are hop-by-hop. */
function listedHopByHopHeaders(connection: string | undefined): string[] | undefined {
  if (connection === undefined || connection === 'keep-alive' || connection === 'close') return undefined;
  return connection
    .toLowerCase()
    .split(',')
    .map((name) => name.trim());
}

/** The headers that the proxy sets on every request. */
export function ownHeaders(authorization: string | undefined): string[] {
  return authorization === undefined
    ? ['user-agent', USER_AGENT]
    : ['user-agent', USER_AGENT, 'authorization', authorization];
}

/** The caller's end-to-end headers, with the proxy's `User-Agent` and the given `Authorization`. */
export function headersForDiscord({ rawHeaders, headers }: IncomingMessage, authorization?: string): string[] {
  const forwarded = ownHeaders(authorization);
  const extraHopByHop = listedHopByHopHeaders(headers.connection);
  for (let index = 0; index < rawHeaders.length; index += 2) {
    const name = (rawHeaders[index] as string).toLowerCase();
    if (NOT_FORWARDED.has(name) || FOR_PROXIES.test(name) || extraHopByHop?.includes(name)) continue;
    forwarded.push(name, rawHeaders[index + 1] as string);
  }
  return forwarded;
}

/** The end-to-end headers of Discord's response. */
export function headersForCaller(headers: readonly string[]): string[] {
  const returned: string[] = [];
  for (let index = 0; index < headers.length; index += 2) {
    const name = headers[index] as string;
    if (!NOT_RETURNED.has(name)) returned.push(name, headers[index + 1] as string);
  }
  return returned;
}

// What the REST proxy does differently when GATEWAY_PROXY_URL is set, so that an unmodified library works.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Admitted } from '@shardyard/service/admission';
import type { Route } from '../discord/route.ts';

export interface GatewayProxyOptions {
  readonly url: string;
  readonly shards: number;
}

/** A large value ends the 5 s wait between shards. It is not larger because some libraries allocate memory for each. */
const MAX_CONCURRENCY = 1_000;
/** Identifies at the gateway proxy are free. Libraries refuse to start if fewer remain than they have shards. */
const SESSION_STARTS = 1_000_000;

/** A caller that is admitted as no bot, so that no token is added to its request. */
const ANONYMOUS: Admitted = { ok: true, bot: undefined, ownAuthorization: undefined };

/** Only these labels are admitted, so that a caller without a token cannot invent routes for the limits and metrics. */
const ROUTES_WITH_OWN_TOKEN =
  /^\/(?:interactions\/:id\/:token\/callback|webhooks\/:id\/:token(?:\/messages\/(?::id|@original)|\/slack|\/github)?)$/;

/**
 * Admits the requests that libraries send without a token: `/gateway`, and the routes that have an interaction's or a
 * webhook's own token in their path. Browsers are not admitted, because any web page can make one send a request.
 */
export function admitWithoutToken({ headers }: IncomingMessage, route: Route): Admitted | undefined {
  const isFromBrowser = headers.origin !== undefined || headers['sec-fetch-site'] !== undefined;
  if (isFromBrowser || headers.authorization !== undefined) return undefined;
  return ROUTES_WITH_OWN_TOKEN.test(route.label) || route.key === 'GET /gateway' ? ANONYMOUS : undefined;
}

/**
 * Answers `/gateway` and `/gateway/bot` with the gateway proxy's address. Returns false for any other route.
 * https://discord.com/developers/docs/events/gateway#get-gateway-bot
 */
export function answerGatewayRoute(
  { url, shards }: GatewayProxyOptions,
  route: Route,
  response: ServerResponse,
): boolean {
  if (route.key !== 'GET /gateway' && route.key !== 'GET /gateway/bot') return false;
  const limit = { total: SESSION_STARTS, remaining: SESSION_STARTS, reset_after: 0, max_concurrency: MAX_CONCURRENCY };
  const body = route.key === 'GET /gateway' ? { url } : { url, shards, session_start_limit: limit };
  response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  return true;
}

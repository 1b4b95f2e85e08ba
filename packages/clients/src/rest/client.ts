import { randomBytes } from 'node:crypto';
import { type CreateRequestBodyOptions, createRestManager, type RestManager } from '@discordeno/rest';
import { type Clock, systemClock } from '@shardyard/async';
import {
  BOT_HEADER,
  ERROR_HEADER,
  hasEnforcedNonce,
  isIdempotent,
  PRIORITY_HEADER,
  SECRET_HEADER,
} from '@shardyard/protocol';
import { asList, toCamelCase, toDiscordFormat } from './casing.ts';
import { errorFor } from './errors.ts';
import { type Answer, deliver } from './transport.ts';

export type RestClient = RestManager;

export interface RestClientOptions {
  /** Where the proxy listens: REST_URL. */
  readonly url: string;
  /** PROXY_SECRET. Not needed with `token`, or from an address in TRUSTED_NETWORKS. */
  readonly secret?: string | undefined;
  /** A bot token that the proxy is configured with, for a caller that has no secret. */
  readonly token?: string | undefined;
  /** Routes for commands and follow-ups need it. It can be assigned to `applicationId` later. */
  readonly applicationId?: string | bigint | undefined;
  /** Picks one of the proxy's extra bots. */
  readonly botId?: string | undefined;
  /** For a whole call, with its waits and repeats. Default 60,000. */
  readonly timeoutMs?: number | undefined;
  /** From -100 to 100. Higher leaves the proxy's queues first. Default 0. */
  readonly priority?: number | undefined;
  readonly clock?: Clock | undefined;
}

const NEW_MESSAGE = /^\/channels\/\d+\/messages\/?(?:\?|$)/;
const CALLBACK = /^\/interactions\/\d+\/[^/]+\/callback/;
const ALREADY_ACKNOWLEDGED = 40060;

const hideTokens = (route: string): string =>
  route.replace(/\?.*/s, '').replace(/^(\/(?:webhooks|interactions)\/[^/]+\/)[^/]+/, '$1:token');

/** A nonce makes a new message safe to send again after a lost connection or a 5xx. */
function withNonce(body: unknown): unknown {
  if (typeof body !== 'object' || body === null || body instanceof FormData) return body;
  const message = toDiscordFormat(body) as Record<string, unknown>;
  if (message.nonce !== undefined || message.enforce_nonce === false) return message;
  return { ...message, nonce: randomBytes(12).toString('base64url'), enforce_nonce: true };
}

function parse(bytes: Buffer): unknown {
  if (bytes.length === 0) return undefined;
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return bytes;
  }
}

/** What a call resolves to: JSON, the bytes of anything else, or undefined for no body. */
function resultOf(call: string, { status, headers, bytes, isRepeat }: Answer): unknown {
  const body = parse(bytes);
  if (status < 300 || status === 304) return body;
  const [proxyError, retryAfterHeader] = [headers[ERROR_HEADER]?.toString(), headers['retry-after']?.toString()];
  const error = errorFor({ call, status, body: body === bytes ? undefined : body, proxyError, retryAfterHeader });
  if (isRepeat && error.code === ALREADY_ACKNOWLEDGED) return undefined;
  throw error;
}

/** Discordeno's REST client, sending through the proxy. It throws a RestError or a RestConnectionError. */
export function createRestClient(options: RestClientOptions): RestClient {
  const { secret, token = '', botId, priority, timeoutMs = 60_000, clock = systemClock } = options;
  const baseUrl = options.url.replace(/\/+$/, '');
  if (!/^https?:\/\//.test(baseUrl) || !URL.canParse(baseUrl)) {
    throw new TypeError("The proxy's url must start with http:// or https://.");
  }
  // Discordeno throws without an id, and takes the string '0' for one.
  const rest = createRestManager({ token: '', applicationId: options.applicationId || '0', proxy: { baseUrl } });
  // Kept off the manager, where printing it would show them.
  const ownHeaders = {
    ...(secret === undefined ? {} : { [SECRET_HEADER]: secret }),
    ...(botId === undefined ? {} : { [BOT_HEADER]: botId }),
    ...(priority === undefined ? {} : { [PRIORITY_HEADER]: String(priority) }),
  };

  rest.changeToDiscordFormat = (body) => toDiscordFormat(body);
  rest.makeRequest = async <Result>(
    method: Parameters<RestManager['makeRequest']>[0],
    route: string,
    given: CreateRequestBodyOptions = {},
  ): Promise<Result> => {
    const call = `${method} ${hideTokens(route)}`;
    // A URL drops dot segments, which would let an id from a user pick another route.
    if (!route.startsWith('/') || /^[^?]*(?:[\\#\t\n\r]|\/(?:\.|%2e){1,2}(?:[/?]|$))/i.test(route)) {
      throw new TypeError(`${call} is not a route. Start it with a slash, and encode its parts.`);
    }
    const isNewMessage = method === 'POST' && NEW_MESSAGE.test(route);
    const content = isNewMessage ? withNonce(given.body) : given.body;
    const files = given.files?.length ? given.files : undefined;
    const request = rest.createRequestBody(method, { ...given, body: content, files });
    const headers: Record<string, string> = { ...ownHeaders };
    for (const [name, value] of Object.entries(request.headers)) headers[name.toLowerCase()] = value;
    if (headers.authorization === undefined ? !secret && token : headers.authorization === 'Bot ') {
      headers.authorization = `Bot ${token}`.trim();
    }
    let body: string | FormData | Buffer | undefined = request.body;
    if (body instanceof FormData) {
      const encoded = new Response(body);
      headers['content-type'] = encoded.headers.get('content-type') ?? '';
      body = Buffer.from(await encoded.arrayBuffer());
    }
    const isRepeatable = isIdempotent(method) || CALLBACK.test(route) || (isNewMessage && hasEnforcedNonce(content));
    const url = new URL(`${baseUrl}/v${rest.version}${route}`);
    return resultOf(
      call,
      await deliver({ call, method, url, headers, body, isRepeatable }, timeoutMs, clock),
    ) as Result;
  };
  for (const name of ['get', 'post', 'patch', 'put'] as const) {
    const method = name.toUpperCase() as Uppercase<typeof name>;
    rest[name] = async (route, given) => {
      const result = await rest.makeRequest(method, route, given);
      return (Buffer.isBuffer(result) ? result : toCamelCase(result)) as never;
    };
  }
  rest.delete = async (route, given) => void (await rest.makeRequest('DELETE', route, given));
  const editPermissions = rest.editApplicationCommandPermissions;
  rest.editApplicationCommandPermissions = (guildId, commandId, bearerToken, permissions) =>
    editPermissions(guildId, commandId, bearerToken, asList(permissions) as typeof permissions);
  return rest;
}

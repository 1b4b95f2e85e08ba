import { randomBytes } from 'node:crypto';
import { createRestManager, type RestManager } from '@discordeno/rest';
import { type Clock, systemClock } from '@shardyard/async';
import {
  BOT_HEADER,
  ERROR_HEADER,
  hasEnforcedNonce,
  isIdempotent,
  PRIORITY_HEADER,
  SECRET_HEADER,
} from '@shardyard/protocol';
import { toCamelCase, toDiscordFormat } from './casing.ts';
import { createRestError } from './errors.ts';
import { readFiles, withAttachments } from './files.ts';
import { type ApplicationMethods, applicationMethods, type CommandMethods } from './methods/applications.ts';
import { type ChannelMethods, channelMethods } from './methods/channels.ts';
import { type GuildMethods, guildMethods } from './methods/guilds.ts';
import { type MessageMethods, messageMethods } from './methods/messages.ts';
import { type WebhookMethods, webhookMethods } from './methods/webhooks.ts';
import type { RequestOptions, Requests } from './requests.ts';
import { markAsResult } from './results.ts';
import { type ProxyResponse, sendToProxy } from './send-to-proxy.ts';

/** The methods that correct or extend Discordeno's. */
interface OwnMethods
  extends Requests,
    ApplicationMethods,
    ChannelMethods,
    CommandMethods,
    GuildMethods,
    MessageMethods,
    WebhookMethods {}

/** Discordeno's REST manager, with typed methods for Discord's routes. */
export interface RestClient extends Omit<RestManager, keyof OwnMethods | 'preferSnakeCase'>, OwnMethods {
  /** Makes the typed methods return Discord's own snake_case. Their types still say camelCase. */
  preferSnakeCase: (enabled: boolean) => RestClient;
}

export interface RestClientOptions {
  /** The proxy's address, as in REST_URL. */
  readonly url: string;
  /** The value of PROXY_SECRET. It is not needed with `token`, or from an address in TRUSTED_NETWORKS. */
  readonly secret?: string | undefined;
  /** A bot token that the proxy is configured with, for a caller that has no secret. */
  readonly token?: string | undefined;
  /** The routes for commands and follow-ups need it. It can also be set later, as the client's `applicationId`. */
  readonly applicationId?: string | bigint | undefined;
  /** Picks one of the proxy's extra bots. */
  readonly botId?: string | undefined;
  /** The time limit for one request, including all its waits and retries. The default is 60,000. */
  readonly timeoutMs?: number | undefined;
  /** From -100 to 100. The proxy sends requests with a higher priority first. The default is 0. */
  readonly priority?: number | undefined;
  readonly clock?: Clock | undefined;
}

const NEW_MESSAGE = /^\/channels\/\d+\/messages\/?(?:\?|$)/;
const INTERACTION_CALLBACK = /^\/interactions\/\d+\/[^/]+\/callback/;
/** Discord's error code for a second response to the same interaction. */
const ALREADY_ACKNOWLEDGED = 40060;
/**
 * Matches a path with a backslash, `#`, a tab, a line break, or a `.` or `..` segment. `URL` resolves or removes those
 * parts, so an id that comes from a user could select another route.
 */
const UNSAFE_PATH = /^[^?]*(?:[\\#\t\n\r]|\/(?:\.|%2e){1,2}(?:[/?]|$))/i;

const QUERY_STRING = /\?.*/s;
/** Matches a webhook or interaction path up to the end of its token. The group is the part before the token. */
const PATH_WITH_TOKEN = /^(\/(?:webhooks|interactions)\/[^/]+\/)[^/]+/;
const TRAILING_SLASHES = /\/+$/;
const HTTP_SCHEME = /^https?:\/\//;

const hideTokens = (route: string): string => route.replace(QUERY_STRING, '').replace(PATH_WITH_TOKEN, '$1:token');

/**
 * Adds a nonce to a new message, which makes it safe to send again after a lost connection or a 5xx:
 * https://discord.com/developers/docs/resources/message#create-message
 */
function withNonce(body: unknown): unknown {
  if (typeof body !== 'object' || body === null || body instanceof FormData) return body;
  const message = toDiscordFormat(body) as Record<string, unknown>;
  if (message.nonce !== undefined || message.enforce_nonce === false) return message;
  return { ...message, nonce: randomBytes(12).toString('base64url'), enforce_nonce: true };
}

function parseBody(bytes: Buffer): unknown {
  if (bytes.length === 0) return undefined;
  try {
    return JSON.parse(bytes.toString());
  } catch {
    // Some routes return an image or other data that is not JSON.
    return bytes;
  }
}

/** Returns the parsed JSON, the bytes of any other body, or undefined for no body. It throws for an error status. */
function readResult(description: string, { status, headers, bytes, isRepeat }: ProxyResponse): unknown {
  const body = parseBody(bytes);
  if (status < 300 || status === 304) return body;
  const error = createRestError({
    call: description,
    status,
    body: body === bytes ? undefined : body,
    proxyError: headers[ERROR_HEADER]?.toString(),
    retryAfterHeader: headers['retry-after']?.toString(),
  });
  // After a retry, this error means that the earlier attempt succeeded.
  if (isRepeat && error.code === ALREADY_ACKNOWLEDGED) return undefined;
  throw error;
}

/**
 * Creates a Discordeno REST client that sends its requests through the proxy. A request that fails throws a `RestError`
 * or a `RestConnectionError`.
 */
export function createRestClient(options: RestClientOptions): RestClient {
  const { secret, token = '', botId, priority, timeoutMs = 60_000, clock = systemClock } = options;
  const baseUrl = options.url.replace(TRAILING_SLASHES, '');
  if (!HTTP_SCHEME.test(baseUrl) || !URL.canParse(baseUrl)) {
    throw new TypeError("The proxy's url must start with http:// or https://.");
  }
  // Discordeno throws if it has no application id, but it accepts '0' as one.
  const manager = createRestManager({ token: '', applicationId: options.applicationId || '0', proxy: { baseUrl } });
  // Discordeno's methods call each other through this object, so it is changed in place.
  const rest = manager as RestClient;
  // These headers are not stored on the manager, because logging the manager would then show the secret.
  const proxyHeaders = {
    ...(secret === undefined ? {} : { [SECRET_HEADER]: secret }),
    ...(botId === undefined ? {} : { [BOT_HEADER]: botId }),
    ...(priority === undefined ? {} : { [PRIORITY_HEADER]: String(priority) }),
  };

  rest.changeToDiscordFormat = (body) => toDiscordFormat(body);
  rest.makeRequest = async <Result>(
    method: Parameters<RestManager['makeRequest']>[0],
    route: string,
    requestOptions: RequestOptions = {},
  ): Promise<Result> => {
    const description = `${method} ${hideTokens(route)}`;
    if (!route.startsWith('/') || UNSAFE_PATH.test(route)) {
      throw new TypeError(`${description} is not a route. Start it with a slash, and encode its parts.`);
    }
    const isNewMessage = method === 'POST' && NEW_MESSAGE.test(route);
    const uploads = await readFiles(requestOptions.files);
    const files = uploads.length > 0 ? uploads : undefined;
    const described = files ? withAttachments(requestOptions.body, files) : requestOptions.body;
    const content = isNewMessage ? withNonce(described) : described;
    const request = rest.createRequestBody(method, { ...requestOptions, body: content, files });
    const headers: Record<string, string> = { ...proxyHeaders };
    for (const [name, value] of Object.entries(request.headers)) headers[name.toLowerCase()] = value;
    // The manager has an empty token, so Discordeno writes `Bot ` on the routes that need one. On other routes, the
    // token is sent only if there is no secret, because the proxy needs one of the two to admit the request.
    const routeNeedsToken = headers.authorization === 'Bot ';
    const proxyNeedsToken = headers.authorization === undefined && !secret && !!token;
    if (routeNeedsToken || proxyNeedsToken) headers.authorization = `Bot ${token}`.trim();
    let body: string | FormData | Buffer | undefined = request.body;
    if (body instanceof FormData) {
      const encoded = new Response(body);
      headers['content-type'] = encoded.headers.get('content-type') ?? '';
      body = Buffer.from(await encoded.arrayBuffer());
    }
    const isRepeatable =
      isIdempotent(method) || INTERACTION_CALLBACK.test(route) || (isNewMessage && hasEnforcedNonce(content));
    const url = new URL(`${baseUrl}/v${rest.version}${route}`);
    const response = await sendToProxy({ description, method, url, headers, body, isRepeatable }, timeoutMs, clock);
    return markAsResult(readResult(description, response)) as Result;
  };
  let keepsCase = false;
  // The typed methods all call `get`, `post`, `patch`, `put` or `delete`, and expect camelCase results.
  for (const name of ['get', 'post', 'patch', 'put'] as const) {
    const method = name.toUpperCase() as Uppercase<typeof name>;
    rest[name] = async (route, requestOptions) => {
      const result = await rest.makeRequest(method, route, requestOptions);
      return (keepsCase || Buffer.isBuffer(result) ? result : markAsResult(toCamelCase(result))) as never;
    };
  }
  rest.delete = async (route, requestOptions) => {
    await rest.makeRequest('DELETE', route, requestOptions);
  };
  rest.preferSnakeCase = (enabled) => {
    keepsCase = enabled;
    return rest;
  };
  const groups = [applicationMethods, channelMethods, guildMethods, messageMethods, webhookMethods];
  return Object.assign(rest, ...groups.map((methodsOf) => methodsOf(rest)));
}

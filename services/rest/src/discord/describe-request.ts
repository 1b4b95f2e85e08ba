import { isSnowflake, snowflakeTime } from '@shardyard/protocol';
import type { RequestDescriptor } from '../limits/permits.ts';
import type { Credential } from './credentials.ts';
import type { JsonFields } from './payload.ts';
import type { Route } from './route.ts';

export interface ParsedRequest {
  readonly method: string;
  readonly route: Route;
  readonly credential: Credential;
  readonly priority: number;
  /** Parses the body. It is called only for the few routes whose limit depends on the body. */
  readonly readPayload: () => JsonFields;
}

const EDIT_CHANNEL = 'PATCH /channels/:id';
const DELETE_MESSAGE = 'DELETE /channels/:id/messages/:id';
/**
 * Discord counts the deletion of a message in one of three buckets, by the message's age. The names become part of keys
 * in Redis, so they must not change.
 */
const MESSAGE_AGES = [
  { belowMs: 10_000, name: 'new' },
  { belowMs: 14 * 86_400_000, name: 'recent' },
  { belowMs: Number.POSITIVE_INFINITY, name: 'old' },
] as const;

/** Chooses the route for a deletion by the message's age. It also says when the message reaches the next age group. */
function routeByMessageAge(route: Route, now: number): Pick<RequestDescriptor, 'route' | 'routeChange'> {
  const messageId = route.resource.slice(route.resource.lastIndexOf('/') + 1);
  const createdAt = isSnowflake(messageId) ? snowflakeTime(messageId) : now;
  const index = MESSAGE_AGES.findIndex(({ belowMs }) => now - createdAt < belowMs);
  const age = MESSAGE_AGES[index] ?? MESSAGE_AGES[0];
  const nextAge = MESSAGE_AGES[index + 1];
  const routeChange = nextAge && { at: createdAt + age.belowMs, route: `${route.key} ${nextAge.name}` };
  return { route: `${route.key} ${age.name}`, routeChange };
}

/** Works out which rate limits and which ordering apply to a request. The scheduler knows only the result. */
export function describeRequest(
  { method, route, credential, priority, readPayload }: ParsedRequest,
  now: number,
): RequestDescriptor {
  const isRead = method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
  // Writes to one resource are sent in order. The exception is a POST outside any channel, guild or webhook, such as
  // one that opens a DM. Such requests do not depend on each other.
  const isOrdered = !isRead && (method !== 'POST' || route.major !== '');
  // Changing a channel's name or topic has a much lower limit than other edits, and no header shows that limit.
  const channelEdit = route.key === EDIT_CHANNEL ? readPayload() : undefined;
  const hasSubLimit = channelEdit !== undefined && ('name' in channelEdit || 'topic' in channelEdit);
  const byAge = route.key === DELETE_MESSAGE ? routeByMessageAge(route, now) : undefined;
  const routeKey = hasSubLimit ? `${route.key} rename` : route.key;
  return {
    credentialKey: credential.credentialKey,
    credentialGroup: credential.credentialGroup,
    globalLimit: credential.globalLimit,
    route: byAge?.route ?? routeKey,
    major: route.major,
    resource: isOrdered ? route.resource : undefined,
    hasSubLimit,
    routeChange: byAge?.routeChange,
    priority,
  };
}

import { isSnowflake, snowflakeTime } from '@shardyard/protocol';
import type { FactStore } from '../fact-store.ts';
import { setBounded } from '../set-bounded.ts';
import { ROUNDING_MARGIN_MS } from './bucket.ts';
import { type Cause, decodeCause, encodeCause } from './cause.ts';
import { pauseForUnknownLength } from './cloudflare-ban.ts';
import type { Penalty, RequestDescriptor } from './permits.ts';

export interface Hold {
  readonly until: number;
  readonly cause: Cause | undefined;
}

/** What Cloudflare has recently done to one route. */
interface RouteHistory {
  readonly blockedMajors: Set<string>;
  unknownLengthCount: number;
  forgetAt: number;
}

const MAX_HOLDS = 50_000;
const MAX_HISTORIES = 1_000;
/** A route's history is kept for this long after its last hold has ended. */
const HISTORY_MS = 60_000;
/** Once Cloudflare has blocked a route for this many major parameters, it is assumed to block it for all. */
const MAJORS_FOR_WHOLE_ROUTE = 3;
const OLD_MESSAGE_MS = 3_600_000;
const EDIT_MESSAGE = /^PATCH \S+\/messages\/:id$/;

export const isMessageEdit = ({ route }: RequestDescriptor): boolean => EDIT_MESSAGE.test(route);

/** Cloudflare sees only the method and the path. Follow-ups share their paths with webhooks, but not their blocks. */
function wholeRouteKey({ globalLimit, route }: RequestDescriptor): string {
  const [method, template] = route.split(' ');
  return `route ${globalLimit === 0 ? 'interaction' : 'other'} ${method} ${template}`;
}

const messageKey = ({ credentialKey, resource }: RequestDescriptor): string => `message ${credentialKey} ${resource}`;
const oldMessagesKey = ({ credentialKey, major }: RequestDescriptor): string =>
  `old-messages ${credentialKey} ${major}`;

function isAboutOldMessage({ resource = '' }: RequestDescriptor, now: number): boolean {
  const messageId = resource.slice(resource.lastIndexOf('/') + 1);
  return isSnowflake(messageId) && now - snowflakeTime(messageId) > OLD_MESSAGE_MS;
}

/**
 * The waits that cover only a part of a route queue, or parts of many. They delay single requests, so the other
 * requests of a queue can pass. These are the keys, which are also stored in Redis:
 * - `route <interaction or other> <method> <template>`: Cloudflare blocks a route, for every credential.
 * - The same, followed by a major parameter: it blocks the route for one channel, guild or webhook.
 * - `message <credential key> <resource>`: one message cannot be edited.
 * - `old-messages <credential key> <major parameter>`: messages that are over an hour old cannot be edited.
 */
export class RequestHolds {
  readonly #factStore: FactStore;
  readonly #onChange: () => void;
  readonly #holds = new Map<string, Hold>();
  /** By `wholeRouteKey`. */
  readonly #histories = new Map<string, RouteHistory>();

  constructor(factStore: FactStore, onChange: () => void) {
    this.#factStore = factStore;
    this.#onChange = onChange;
    factStore.onFact('requests-held', (key, until, value) => this.#extend(key, { until, cause: decodeCause(value) }));
    factStore.onLift('requests-held', (key) => {
      this.#holds.delete(key);
      this.#histories.delete(key);
      onChange();
    });
  }

  /** The longest hold that covers the request. */
  find(descriptor: RequestDescriptor, now: number): Hold | undefined {
    if (this.#holds.size === 0) return undefined;
    const routeKey = wholeRouteKey(descriptor);
    const keys = [routeKey, `${routeKey} ${descriptor.major}`];
    if (isMessageEdit(descriptor)) {
      keys.push(messageKey(descriptor));
      if (isAboutOldMessage(descriptor, now)) keys.push(oldMessagesKey(descriptor));
    }
    let longest: Hold | undefined;
    for (const key of keys) {
      const hold = this.#holds.get(key);
      if (hold && hold.until > (longest?.until ?? now)) longest = hold;
    }
    return longest;
  }

  /** The routes that Cloudflare blocks for at least one major parameter, such as `GET /invites/:code`. */
  blockedRoutes(now: number): string[] {
    const keys = [...this.#holds].flatMap(([key, { until }]) => (until > now && key.startsWith('route ') ? key : []));
    return [...new Set(keys.map((key) => key.split(' ').slice(2, 4).join(' ')))];
  }

  holdMessage(descriptor: RequestDescriptor, hold: Hold): void {
    this.#add(messageKey(descriptor), hold);
  }

  /** Discord may see the message as old before our clock does. The request itself must be held in any case. */
  holdOldMessages(descriptor: RequestDescriptor, hold: Hold, now: number): void {
    this.#add(isAboutOldMessage(descriptor, now) ? oldMessagesKey(descriptor) : messageKey(descriptor), hold);
  }

  recordRouteBlock(descriptor: RequestDescriptor, { waitMs = 0, cause, hasUnknownLength }: Penalty, now: number): void {
    const routeKey = wholeRouteKey(descriptor);
    let history = this.#histories.get(routeKey);
    if (!history || history.forgetAt <= now) history = { blockedMajors: new Set(), unknownLengthCount: 0, forgetAt: 0 };
    setBounded(this.#histories, routeKey, history, MAX_HISTORIES);
    if (history.blockedMajors.size < MAJORS_FOR_WHOLE_ROUTE) history.blockedMajors.add(descriptor.major);
    const isWholeRoute = descriptor.major === '' || history.blockedMajors.size === MAJORS_FOR_WHOLE_ROUTE;
    const key = isWholeRoute ? routeKey : `${routeKey} ${descriptor.major}`;
    // During a pause, this response belongs to a request that was sent before the pause.
    if (hasUnknownLength && (this.#holds.get(key)?.until ?? 0) > now) return;
    const pauseMs = hasUnknownLength ? pauseForUnknownLength(history.unknownLengthCount++) : waitMs;
    const until = now + pauseMs + ROUNDING_MARGIN_MS;
    history.forgetAt = Math.max(history.forgetAt, until + HISTORY_MS);
    this.#add(key, { until, cause });
  }

  sweep(now: number): void {
    for (const [key, { until }] of this.#holds) if (until <= now) this.#holds.delete(key);
  }

  #add(key: string, hold: Hold): void {
    if (this.#extend(key, hold)) this.#factStore.write('requests-held', key, hold.until, encodeCause(hold.cause));
  }

  /** Returns false if the key is already held for at least as long. */
  #extend(key: string, hold: Hold): boolean {
    if (hold.until <= (this.#holds.get(key)?.until ?? 0)) return false;
    setBounded(this.#holds, key, hold, MAX_HOLDS);
    this.#onChange();
    return true;
  }
}

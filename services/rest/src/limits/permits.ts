// The contract between the code that sends requests and the code that decides when they may be sent.
// Discord's rules: https://discord.com/developers/docs/topics/rate-limits
//
// Replicas send `Outcome`, `Refusal` and `Cause` to each other as JSON, also between different versions of the proxy. Do not
// rename their fields or values. `RequestDescriptor` is converted first, in replicas/messages.ts.

import type { Cause } from './cause.ts';

/** Everything that the rate limits need to know about a request. It holds no secret, so it may pass through Redis. */
export interface RequestDescriptor {
  /** Whose limits the request counts against: a bot id, the digest of an OAuth token, `ip` or `interaction`. */
  readonly credentialKey: string;
  /** Discord names a route's bucket the same for all credentials of one group. All OAuth tokens form one group. */
  readonly credentialGroup: string;
  /** The requests per second that the credential may send. 0 means that it has no global limit. */
  readonly globalLimit: number;
  /** The method and path template, with a suffix if Discord limits this kind of request separately. */
  readonly route: string;
  /** The major parameter: the channel, guild or webhook for which Discord counts the request. */
  readonly major: string;
  /** Requests with the same resource are sent one at a time, in the order in which they arrived. */
  readonly resource?: string | undefined;
  /** Whether this kind of request has a second limit that no header shows. Renaming a channel has one. */
  readonly hasSubLimit?: boolean | undefined;
  readonly routeChange?: RouteChange | undefined;
  readonly priority: number;
}

/** From the Unix time `at` (in milliseconds), Discord counts the request in the bucket of another route. */
export interface RouteChange {
  readonly at: number;
  readonly route: string;
}

/** The state of a bucket, as the `X-RateLimit-*` headers of one response give it. */
export interface Quota {
  readonly limit: number;
  readonly remaining: number;
  readonly resetAfterMs: number;
}

/** The values of Discord's `X-RateLimit-Scope` header, and `ban` for a 429 that comes from Cloudflare. */
export type Scope = 'user' | 'shared' | 'global' | 'ban';

/** The wait that a 429 response asks for. */
export interface Penalty {
  readonly scope: Scope;
  /** Undefined only for a ban of unknown length. */
  readonly waitMs: number | undefined;
  readonly cause?: Cause | undefined;
  /** Cloudflare did not say how long it blocks the route, so `waitMs` is only a first guess. */
  readonly hasUnknownLength?: boolean;
}

/** The outcome of an attempt that got a response. */
export interface Answered {
  readonly kind: 'answered';
  readonly status: number;
  /** The `X-RateLimit-Bucket` header. */
  readonly hash?: string | undefined;
  readonly quota?: Quota | undefined;
  /** Set on every 429. */
  readonly penalty?: Penalty | undefined;
}

/** How an attempt ended. A `lost` request may have reached Discord. An `unsent` request has not. */
export type Outcome = Answered | { readonly kind: 'unsent' } | { readonly kind: 'lost' };

export const UNSENT: Outcome = { kind: 'unsent' };
export const LOST: Outcome = { kind: 'lost' };

/** Why a request gets no permit, and how long its caller should wait at least before trying again. */
export interface Refusal {
  readonly kind: 'wait-too-long' | 'banned' | 'queue-full';
  readonly waitMs: number;
  readonly isGlobal: boolean;
  /** Set if an earlier 429 causes the wait. */
  readonly cause?: Cause | undefined;
}

/** The handle of one request in a `PermitSource`. The request may be sent only after `granted` has been called. */
export interface Permit {
  /**
   * Ends an attempt that was granted. With `retryInMs`, the request keeps its order in the queue, and is later granted
   * or refused again.
   */
  settle(outcome: Outcome, retryInMs?: number): void;
  /** Withdraws a request that has not been sent. */
  cancel(): void;
}

/** Receives the decision about a request. Either method may be called before `PermitSource.request` returns. */
export interface PermitListener {
  granted(permit: Permit): void;
  refused(refusal: Refusal): void;
}

/** Decides when a request may be sent to Discord. It is a `Scheduler`, or it passes the request on to one. */
export interface PermitSource {
  request(descriptor: RequestDescriptor, maxWaitMs: number, listener: PermitListener): Permit;
}

/** Identifies the `RouteQueue` in which the request waits. */
export const queueKeyOf = ({ credentialKey, route, major }: RequestDescriptor): string =>
  `${credentialKey} ${route} ${major}`;

/** Identifies the request's route across all major parameters. */
export const routeKeyOf = ({ credentialGroup, route }: RequestDescriptor): string => `${credentialGroup} ${route}`;

/** Priorities range from `-MAX_PRIORITY` to `MAX_PRIORITY`. A higher priority is sent first. */
export const MAX_PRIORITY = 100;

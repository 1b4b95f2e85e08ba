/** All that the limits need to know of a request. It holds no secret, so it can travel through Redis. */
export interface Claim {
  /** The credential that Discord charges. */
  readonly lane: string;
  /** Lanes of one family get the same bucket hash on the same route. */
  readonly family: string;
  /** Requests a second for the lane. 0 if it is exempt. */
  readonly globalLimit: number;
  readonly route: string;
  readonly major: string;
  /** Requests that name one resource go one at a time, in the order they came. */
  readonly resource?: string | undefined;
  /** The request is of a kind that has a second limit, which no header shows. */
  readonly hasSubLimit?: boolean | undefined;
  /** From that Unix time on, Discord counts the request under another route's bucket. */
  readonly ages?: { readonly at: number; readonly route: string } | undefined;
  readonly priority: number;
}

export interface Quota {
  readonly limit: number;
  readonly remaining: number;
  readonly resetAfterMs: number;
}

export type Scope = 'user' | 'shared' | 'global' | 'ban';

export interface Penalty {
  readonly scope: Scope;
  /** Undefined only for a ban of unknown length. */
  readonly waitMs: number | undefined;
}

export interface Answered {
  readonly kind: 'answered';
  readonly status: number;
  readonly hash?: string | undefined;
  readonly quota?: Quota | undefined;
  /** Set on every 429. */
  readonly penalty?: Penalty | undefined;
}

/** A `lost` request may have reached Discord. An `unsent` one has not. */
export type Outcome = Answered | { readonly kind: 'unsent' } | { readonly kind: 'lost' };

export const UNSENT: Outcome = { kind: 'unsent' };
export const LOST: Outcome = { kind: 'lost' };

export interface Refusal {
  readonly kind: 'wait-too-long' | 'banned' | 'queue-full';
  readonly waitMs: number;
  readonly isGlobal: boolean;
}

export interface Permit {
  /** Ends a granted try. With `retryInMs` the request keeps its place, and is granted or refused again. */
  settle(outcome: Outcome, retryInMs?: number): void;
  /** Withdraws a request that has not been sent. */
  cancel(): void;
}

/** Either method may be called before `request` returns. */
export interface Applicant {
  granted(permit: Permit): void;
  refused(refusal: Refusal): void;
}

/** Says when a request may go to Discord. */
export interface Permits {
  request(claim: Claim, maxWaitMs: number, applicant: Applicant): Permit;
}

export const lineKeyOf = ({ lane, route, major }: Claim): string => `${lane} ${route} ${major}`;
export const routeKeyOf = ({ family, route }: Claim): string => `${family} ${route}`;

/** Priorities run from its negative up to it. */
export const HIGHEST_PRIORITY = 100;

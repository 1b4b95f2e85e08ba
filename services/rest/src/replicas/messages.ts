// The messages between the leader (the replica that grants permits) and its followers (the other replicas). They are
// JSON on Redis channels. Replicas of different versions run side by side, so no field and no value in this file may be
// renamed.
import type { Outcome, Refusal, RequestDescriptor, RouteChange } from '../limits/permits.ts';

/** A `RequestDescriptor` as it is sent in a message. Three of its fields have other names there. */
export interface EncodedDescriptor
  extends Omit<RequestDescriptor, 'credentialKey' | 'credentialGroup' | 'routeChange'> {
  /** `credentialKey` */
  readonly lane: string;
  /** `credentialGroup` */
  readonly family: string;
  /** `routeChange` */
  readonly ages?: RouteChange | undefined;
}

/** The follower chooses the id of each request. The three kinds match `PermitSource.request` and `Permit`'s methods. */
export type ToLeader =
  | [kind: 'request', id: number, descriptor: EncodedDescriptor, maxWaitMs: number]
  | [kind: 'settle', id: number, outcome: Outcome, retryInMs: number | null]
  | [kind: 'cancel', id: number];

/** The two kinds match the methods of `PermitListener`. */
export type ToFollower = [kind: 'granted', id: number] | [kind: 'refused', id: number, refusal: Refusal];

/** A batch of messages, published as one. An envelope without messages only shows that its sender is alive. */
export interface Envelope<Message> {
  /** The sender's instance id. */
  readonly from: string;
  /** The id of the `ReplicaSession`. */
  readonly session: number;
  /** Counts the sender's envelopes from 0, so that the receiver notices a missing one. It may be `END_OF_SESSION`. */
  readonly sequence: number;
  readonly items: readonly Message[];
}

/** As a `sequence`, this says that the sender has ended the session or does not know it. */
export const END_OF_SESSION = -1;

export function encodeDescriptor(descriptor: RequestDescriptor): EncodedDescriptor {
  const { credentialKey, credentialGroup, globalLimit, route, major, resource, hasSubLimit, routeChange, priority } =
    descriptor;
  return {
    lane: credentialKey,
    family: credentialGroup,
    globalLimit,
    route,
    major,
    resource,
    hasSubLimit,
    ages: routeChange,
    priority,
  };
}

export function decodeDescriptor(encoded: EncodedDescriptor): RequestDescriptor {
  const { lane, family, globalLimit, route, major, resource, hasSubLimit, ages, priority } = encoded;
  return {
    credentialKey: lane,
    credentialGroup: family,
    globalLimit,
    route,
    major,
    resource,
    hasSubLimit,
    routeChange: ages,
    priority,
  };
}

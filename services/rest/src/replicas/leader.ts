import type { BrokerDeps } from '@shardyard/broker';
import { LOST, type Permit, type PermitSource, type RequestDescriptor } from '../limits/permits.ts';
import { decodeDescriptor, END_OF_SESSION, type Envelope, type ToFollower, type ToLeader } from './messages.ts';
import { channelOf, ReplicaSession, subscribeToEnvelopes } from './replica-session.ts';

/** A follower's request in this replica's scheduler. */
interface RemoteRequest {
  permit: Permit | undefined;
  isGranted: boolean;
}

interface ConnectedFollower {
  readonly session: ReplicaSession<ToFollower>;
  /** By the id that the follower chose. */
  readonly requests: Map<number, RemoteRequest>;
}

/**
 * Lets the other replicas, the followers, get permits from this replica's scheduler. A follower sends its requests to
 * Discord itself. Each follower has a session with the leader, in which they exchange envelopes (batches of messages).
 * Every replica has a `Leader`, but it accepts followers only while the replica holds the lease.
 */
export class Leader {
  readonly #deps: BrokerDeps;
  readonly #scheduler: PermitSource;
  /** By instance id. */
  readonly #followers = new Map<string, ConnectedFollower>();
  readonly #unsubscribe: () => void;
  #isLeading = false;

  constructor(deps: BrokerDeps, scheduler: PermitSource) {
    this.#deps = deps;
    this.#scheduler = scheduler;
    const channel = channelOf(deps, 'leader', deps.instance.id);
    this.#unsubscribe = subscribeToEnvelopes<ToLeader>(deps, channel, (envelope) => this.#receive(envelope));
  }

  /**
   * Keeps the working sessions alive and ends the others. If this replica is not leading, it ends them all. Call it
   * several times a second.
   */
  update(isLeading: boolean): void {
    this.#isLeading = isLeading;
    for (const [instanceId, { session }] of this.#followers) {
      if (isLeading && session.isAlive) session.keepAlive();
      else this.#disconnect(instanceId);
    }
  }

  close(): void {
    this.update(false);
    this.#unsubscribe();
  }

  #receive(envelope: Envelope<ToLeader>): void {
    const { from, sequence } = envelope;
    const opensSession = sequence === 0;
    if (opensSession && this.#isLeading) {
      this.#disconnect(from);
      this.#followers.set(from, { session: this.#createSession(envelope), requests: new Map() });
    }
    const follower = this.#followers.get(from);
    if (follower?.session.id !== envelope.session) {
      // This replica does not know the session, so it tells the sender to end it. An envelope that already ends the
      // session gets no reply.
      if (sequence > END_OF_SESSION) void this.#createSession(envelope).end();
    } else if (follower.session.accept(envelope)) {
      // The first reply tells the follower that the session is accepted.
      if (opensSession) void follower.session.flush();
      for (const message of envelope.items) this.#handleMessage(follower, message);
    } else this.#disconnect(from);
  }

  #createSession({ from, session }: Envelope<ToLeader>): ReplicaSession<ToFollower> {
    return new ReplicaSession(this.#deps, channelOf(this.#deps, 'follower', from), session);
  }

  #handleMessage(follower: ConnectedFollower, message: ToLeader): void {
    if (message[0] === 'request') {
      const [, id, descriptor, maxWaitMs] = message;
      this.#requestPermit(follower, id, decodeDescriptor(descriptor), maxWaitMs);
      return;
    }
    const [kind, id, outcome, retryInMs] = message;
    const request = follower.requests.get(id);
    if (!request) return;
    request.isGranted = false;
    if (kind === 'cancel' || retryInMs === null) follower.requests.delete(id);
    if (kind === 'cancel') request.permit?.cancel();
    else request.permit?.settle(outcome, retryInMs ?? undefined);
  }

  #requestPermit(
    { session, requests }: ConnectedFollower,
    id: number,
    descriptor: RequestDescriptor,
    maxWaitMs: number,
  ): void {
    const request: RemoteRequest = { permit: undefined, isGranted: false };
    requests.set(id, request);
    request.permit = this.#scheduler.request(descriptor, maxWaitMs, {
      granted() {
        request.isGranted = true;
        session.send(['granted', id]);
      },
      refused(refusal) {
        requests.delete(id);
        session.send(['refused', id, refusal]);
      },
    });
  }

  #disconnect(instanceId: string): void {
    const follower = this.#followers.get(instanceId);
    if (!follower) return;
    this.#followers.delete(instanceId);
    void follower.session.end();
    const requests = [...follower.requests.values()];
    const granted = requests.filter(({ isGranted }) => isGranted);
    const waiting = requests.filter(({ isGranted }) => !isGranted);
    // The newest request is cancelled first. Otherwise, cancelling a write would grant the next write to its resource.
    for (const request of waiting.reverse()) request.permit?.cancel();
    for (const request of granted) request.permit?.settle(LOST);
  }
}

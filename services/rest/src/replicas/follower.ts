import type { BrokerDeps } from '@shardyard/broker';
import type { Outcome, Permit, PermitListener, PermitSource, RequestDescriptor } from '../limits/permits.ts';
import { type Envelope, encodeDescriptor, type ToFollower, type ToLeader } from './messages.ts';
import { channelOf, ReplicaSession } from './replica-session.ts';

export interface FollowerOptions {
  readonly leaderId: string;
  readonly sessionId: number;
  /** Gets every outcome that is sent to the leader, so that the outcome is not lost if the leader dies. */
  readonly onOutcome: (descriptor: RequestDescriptor, outcome: Outcome) => void;
}

/** Gets permits from the scheduler of another replica, the leader. `Coordinator` creates a new one for each session. */
export class Follower implements PermitSource {
  readonly leaderId: string;
  readonly #session: ReplicaSession<ToLeader>;
  readonly #onOutcome: FollowerOptions['onOutcome'];
  /** The requests that wait for the leader's decision, by id. */
  readonly #waiting = new Map<number, { readonly listener: PermitListener; readonly permit: Permit }>();
  #lastRequestId = 0;
  #isClosed = false;

  constructor(deps: BrokerDeps, { leaderId, sessionId, onOutcome }: FollowerOptions) {
    this.leaderId = leaderId;
    this.#onOutcome = onOutcome;
    this.#session = new ReplicaSession(deps, channelOf(deps, 'leader', leaderId), sessionId);
    // An envelope is a batch of messages. The first envelope is empty, and asks the leader to open the session.
    void this.#session.flush();
  }

  get hasEnded(): boolean {
    return this.#isClosed || !this.#session.isAlive;
  }

  /** Whether the leader has accepted the session, and the session still works. */
  get isConnected(): boolean {
    return this.#session.hasReceived && !this.hasEnded;
  }

  request(descriptor: RequestDescriptor, maxWaitMs: number, listener: PermitListener): Permit {
    this.#lastRequestId++;
    const id = this.#lastRequestId;
    const permit: Permit = {
      settle: (outcome, retryInMs) => {
        if (retryInMs !== undefined) this.#waiting.set(id, { listener, permit });
        this.#session.send(['settle', id, outcome, retryInMs ?? null]);
        this.#onOutcome(descriptor, outcome);
      },
      cancel: () => {
        this.#waiting.delete(id);
        this.#session.send(['cancel', id]);
      },
    };
    this.#waiting.set(id, { listener, permit });
    this.#session.send(['request', id, encodeDescriptor(descriptor), maxWaitMs]);
    return permit;
  }

  receive(envelope: Envelope<ToFollower>): void {
    if (envelope.session !== this.#session.id || this.#isClosed) return;
    if (!this.#session.accept(envelope)) {
      this.#isClosed = true;
      return;
    }
    for (const [kind, id, refusal] of envelope.items) {
      const request = this.#waiting.get(id);
      this.#waiting.delete(id);
      if (kind === 'granted') request?.listener.granted(request.permit);
      else request?.listener.refused(refusal);
    }
  }

  keepAlive(): void {
    this.#session.keepAlive();
  }

  /** Ends the session. The promise never rejects. */
  end(): Promise<void> {
    this.#isClosed = true;
    return this.#session.end();
  }
}

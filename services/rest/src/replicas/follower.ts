import type { BrokerDeps } from '@shardyard/broker';
import type { Applicant, Claim, Outcome, Permit, Permits } from '../limits/permits.ts';
import { channelOf, type Envelope, Session, type ToFollower, type ToLeader } from './session.ts';

export interface FollowerOptions {
  readonly leaderId: string;
  readonly sessionId: number;
  /** Gets every outcome too, so that none is lost with the leader. */
  readonly overhear: (claim: Claim, outcome: Outcome) => void;
}

/** The leader's scheduler as another replica sees it, for the length of one session. */
export class Follower implements Permits {
  readonly leaderId: string;
  readonly #session: Session<ToLeader>;
  readonly #overhear: FollowerOptions['overhear'];
  readonly #waiting = new Map<number, { readonly applicant: Applicant; readonly permit: Permit }>();
  #lastId = 0;
  #isBroken = false;

  constructor(link: BrokerDeps, { leaderId, sessionId, overhear }: FollowerOptions) {
    this.leaderId = leaderId;
    this.#overhear = overhear;
    this.#session = new Session(link, channelOf(link, 'leader', leaderId), sessionId);
    void this.#session.flush();
  }

  get isOver(): boolean {
    return this.#isBroken || !this.#session.isAlive;
  }

  get isUp(): boolean {
    return this.#session.hasHeard && !this.isOver;
  }

  request(claim: Claim, maxWaitMs: number, applicant: Applicant): Permit {
    const id = ++this.#lastId;
    const permit: Permit = {
      settle: (outcome, retryInMs) => {
        if (retryInMs !== undefined) this.#waiting.set(id, { applicant, permit });
        this.#session.say(['settle', id, outcome, retryInMs ?? null]);
        this.#overhear(claim, outcome);
      },
      cancel: () => {
        this.#waiting.delete(id);
        this.#session.say(['cancel', id]);
      },
    };
    this.#waiting.set(id, { applicant, permit });
    this.#session.say(['request', id, claim, maxWaitMs]);
    return permit;
  }

  receive(envelope: Envelope<ToFollower>): void {
    if (envelope.session !== this.#session.id || this.#isBroken) return;
    this.#isBroken = !this.#session.accept(envelope);
    for (const item of this.#isBroken ? [] : envelope.items) {
      const waiter = this.#waiting.get(item[1]);
      this.#waiting.delete(item[1]);
      if (item[0] === 'granted') waiter?.applicant.granted(waiter.permit);
      else waiter?.applicant.refused(item[2]);
    }
  }

  keepAlive(): void {
    this.#session.keepAlive();
  }

  end(): Promise<void> {
    this.#isBroken = true;
    return this.#session.end();
  }
}

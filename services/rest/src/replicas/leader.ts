import type { BrokerDeps } from '@shardyard/broker';
import { LOST, type Permit, type Permits } from '../limits/permits.ts';
import { channelOf, type Envelope, listen, Session, type ToFollower, type ToLeader } from './session.ts';

interface Loan {
  permit: Permit | undefined;
  isGranted: boolean;
}

interface Follower {
  readonly session: Session<ToFollower>;
  readonly loans: Map<number, Loan>;
}

/** Lets other replicas queue in this one's scheduler. They send their requests themselves. */
export class Leader {
  readonly #link: BrokerDeps;
  readonly #permits: Permits;
  readonly #followers = new Map<string, Follower>();
  readonly #stopListening: () => void;
  #isOpen = false;

  constructor(link: BrokerDeps, permits: Permits) {
    this.#link = link;
    this.#permits = permits;
    const channel = channelOf(link, 'leader', link.instance.id);
    this.#stopListening = listen<ToLeader>(link, channel, (envelope) => this.#receive(envelope));
  }

  /** Call several times a second. */
  tend(isOpen: boolean): void {
    this.#isOpen = isOpen;
    for (const [id, { session }] of this.#followers) {
      if (isOpen && session.isAlive) session.keepAlive();
      else this.#drop(id);
    }
  }

  close(): void {
    this.tend(false);
    this.#stopListening();
  }

  #receive(envelope: Envelope<ToLeader>): void {
    const { from, sequence } = envelope;
    const newSession = (): Session<ToFollower> =>
      new Session(this.#link, channelOf(this.#link, 'follower', from), envelope.session);
    if (sequence === 0 && this.#isOpen) {
      this.#drop(from);
      this.#followers.set(from, { session: newSession(), loans: new Map() });
    }
    const follower = this.#followers.get(from);
    if (follower?.session.id !== envelope.session) {
      if (sequence >= 0) void newSession().end();
    } else if (follower.session.accept(envelope)) {
      if (sequence === 0) void follower.session.flush();
      for (const item of envelope.items) this.#apply(follower, item);
    } else this.#drop(from);
  }

  #apply({ session, loans }: Follower, item: ToLeader): void {
    const id = item[1];
    if (item[0] === 'request') {
      const loan: Loan = { permit: undefined, isGranted: false };
      loans.set(id, loan);
      loan.permit = this.#permits.request(item[2], item[3], {
        granted() {
          loan.isGranted = true;
          session.say(['granted', id]);
        },
        refused(refusal) {
          loans.delete(id);
          session.say(['refused', id, refusal]);
        },
      });
      return;
    }
    const loan = loans.get(id);
    if (!loan) return;
    loan.isGranted = false;
    if (item[0] === 'cancel' || item[3] === null) loans.delete(id);
    if (item[0] === 'cancel') loan.permit?.cancel();
    else loan.permit?.settle(item[2], item[3] ?? undefined);
  }

  #drop(id: string): void {
    const follower = this.#followers.get(id);
    if (!follower) return;
    this.#followers.delete(id);
    void follower.session.end();
    const loans = [...follower.loans.values()];
    const granted = loans.filter((loan) => loan.isGranted);
    // Newest first, so that withdrawing one write does not let the next through.
    for (const loan of loans.filter(({ isGranted }) => !isGranted).reverse()) loan.permit?.cancel();
    for (const loan of granted) loan.permit?.settle(LOST);
  }
}

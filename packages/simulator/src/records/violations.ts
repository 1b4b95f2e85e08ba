import type { Clock } from '../clock.ts';
import { Queue } from './queue.ts';

/** The rules that a client can break. docs/simulator.md explains each one. */
export type ViolationKind =
  | 'foretold-429'
  | 'global-limit'
  | 'cloudflare-ban'
  | 'request-while-banned'
  | 'dead-token-reused'
  | 'dead-webhook-reused'
  | 'user-agent'
  | 'content-type'
  | 'api-version'
  | 'audit-log-reason'
  | 'invalid-body'
  | 'command-create-limit'
  | 'interaction-late'
  | 'interaction-answered-twice'
  | 'identify-too-fast'
  | 'identify-budget'
  | 'identify-twice'
  | 'identify-on-resume-url'
  | 'resume-on-base-url'
  | 'resume-bad-seq'
  | 'gateway-token'
  | 'gateway-query'
  | 'invalid-shard'
  | 'sharding-required'
  | 'invalid-intents'
  | 'disallowed-intents'
  | 'not-authenticated'
  | 'bad-payload'
  | 'payload-too-large'
  | 'send-limit'
  | 'presence-limit'
  | 'heartbeat-missed'
  | 'wrong-shard'
  | 'member-request';

export interface Violation {
  readonly kind: ViolationKind;
  readonly detail: string;
  /** When the rule was broken, in milliseconds on the simulator's clock. */
  readonly at: number;
}

const MAX_DETAILS = 1000;

/**
 * Records each rule that a client broke. Tests read it as `sim.violations`. All violations are counted, and the latest
 * 1,000 keep their details.
 */
export class Violations {
  readonly #clock: Clock;
  readonly #recent = new Queue<Violation>();
  #counts: Partial<Record<ViolationKind, number>> = {};

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  add(kind: ViolationKind, detail: string): void {
    this.#counts[kind] = this.count(kind) + 1;
    this.#recent.push({ kind, detail: detail.slice(0, 500), at: this.#clock.now() }, MAX_DETAILS);
  }

  count(kind?: ViolationKind): number {
    return kind ? (this.#counts[kind] ?? 0) : Object.values(this.#counts).reduce((sum, count) => sum + count, 0);
  }

  counts(): Partial<Record<ViolationKind, number>> {
    return { ...this.#counts };
  }

  list(): Violation[] {
    return this.#recent.toArray();
  }

  clear(): void {
    this.#counts = {};
    this.#recent.clear();
  }
}

import { backoffDelay, type Clock } from '@shardyard/async';
import type { Ending } from './endings.ts';

export interface NextAttempt {
  readonly pauseMs: number;
  readonly dropsSession: boolean;
  readonly isTrouble: boolean;
}

/** Short, since a session waits only a few minutes. */
const RESUME_BACKOFF = { firstMs: 250, maxMs: 15_000 };
/** Long enough that a shard which can never stay connected spends a fraction of the daily budget. */
const IDENTIFY_BACKOFF = { firstMs: 1_000, maxMs: 600_000 };
/** Sessions in a row that may end young before the longer backoff begins. */
const FREE_IDENTIFIES = 3;
const STABLE_MS = { connection: 5_000, session: 120_000 };
const TRIES_PER_URL = 2;
/** A resume replays a frame that cannot be read, so the only way past it is a new session. */
const MOST_BAD_FRAMES = 3;
/** Resumes in a row that Discord greets and then never answers well. */
const MOST_FAILED_RESUMES = 8;
const OUR_OWN_DOING = ['requested', 'buffer-full', 'redis-lost-writes', 'too-late'];

/** Decides when and how a shard connects again. */
export class Reconnects {
  count = 0;
  readonly #clock: Clock;
  readonly #random: () => number;
  #readyAt: number | undefined;
  #failures = 0;
  #ungreeted = 0;
  #failedResumes = 0;
  #youngSessions = 0;
  #lastSessionEndedAt = Number.NEGATIVE_INFINITY;
  #badFrames = { sequence: -1, count: 0 };

  constructor(clock: Clock, random: () => number) {
    this.#clock = clock;
    this.#random = random;
  }

  /** While neither answers, the resume URL and the main one take turns. */
  get shunsResumeUrl(): boolean {
    return Math.floor(this.#ungreeted / TRIES_PER_URL) % 2 === 1;
  }

  markReady(): void {
    this.#readyAt = this.#clock.now();
    this.#failedResumes = 0;
  }

  /** `sequence` is undefined if the shard has no session. */
  after(ending: Ending, wasGreeted: boolean, sequence: number | undefined): NextAttempt {
    const now = this.#clock.now();
    const readyAt = this.#readyAt;
    this.#readyAt = undefined;
    this.count++;
    if (OUR_OWN_DOING.includes(ending.reason)) return { pauseMs: 0, dropsSession: false, isTrouble: false };

    this.#ungreeted = wasGreeted ? 0 : this.#ungreeted + 1;
    if (readyAt !== undefined && now - readyAt >= STABLE_MS.connection) this.#failures = 0;
    if (wasGreeted && readyAt === undefined && sequence !== undefined) this.#failedResumes++;
    if (ending.reason === 'bad-frame' && sequence !== undefined) {
      this.#badFrames = { sequence, count: sequence === this.#badFrames.sequence ? this.#badFrames.count + 1 : 1 };
    }
    const dropsSession =
      ending.next === 'identify' ||
      this.#badFrames.count >= MOST_BAD_FRAMES ||
      this.#failedResumes >= MOST_FAILED_RESUMES;

    const pauses = [ending.pauseMs ?? 0];
    if (this.#failures > 0) pauses.push(backoffDelay(this.#failures - 1, RESUME_BACKOFF, this.#random));
    if (dropsSession || (sequence === undefined && wasGreeted)) pauses.push(this.#afterSession(now));
    return { pauseMs: Math.max(...pauses), dropsSession, isTrouble: this.#failures++ > 0 || dropsSession };
  }

  #afterSession(now: number): number {
    this.#youngSessions = now - this.#lastSessionEndedAt < STABLE_MS.session ? this.#youngSessions + 1 : 0;
    this.#badFrames = { sequence: -1, count: 0 };
    this.#failedResumes = 0;
    const beyondFree = this.#youngSessions - FREE_IDENTIFIES;
    const pauseMs = beyondFree < 0 ? 0 : backoffDelay(beyondFree, IDENTIFY_BACKOFF, this.#random);
    this.#lastSessionEndedAt = now + pauseMs;
    return pauseMs;
  }
}

import { backoffDelay, type Clock } from '@shardyard/async';
import type { CloseReason } from './close-reason.ts';

export interface NextAttempt {
  readonly pauseMs: number;
  readonly dropsSession: boolean;
  /** Whether the reconnect is logged as a warning. */
  readonly isWarning: boolean;
}

/** Short, because Discord keeps a session for only a few minutes. */
const RESUME_BACKOFF = { firstMs: 250, maxMs: 15_000 };
/** Long enough that a shard which can never stay connected spends only a part of the daily identify budget. */
const IDENTIFY_BACKOFF = { firstMs: 1_000, maxMs: 600_000 };
/** This many short sessions in a row are allowed before IDENTIFY_BACKOFF applies. */
const SHORT_SESSIONS_BEFORE_BACKOFF = 3;
/** A connection or session that lasts this long resets its backoff. */
const STABLE_MS = { connection: 5_000, session: 120_000 };
const TRIES_PER_URL = 2;
/**
 * If a frame cannot be read, a resume makes Discord send the same frame again. After this many failures at one frame,
 * the shard starts a new session.
 */
const MAX_BAD_FRAMES = 3;
/** The session is dropped after this many resumes in a row that got Hello but never RESUMED. */
const MAX_FAILED_RESUMES = 8;
/** The gateway itself closes a connection for these reasons, so they do not count as failures. */
const DELIBERATE_REASONS = ['requested', 'buffer-full', 'redis-lost-writes', 'too-late'];

/** Decides when and how a shard connects again. */
export class ReconnectPolicy {
  /** How many times the shard has reconnected at this instance. */
  count = 0;
  readonly #clock: Clock;
  readonly #random: () => number;
  #readyAt: number | undefined;
  #failures = 0;
  #attemptsWithoutHello = 0;
  #failedResumes = 0;
  #shortSessions = 0;
  #lastSessionEndedAt = Number.NEGATIVE_INFINITY;
  #badFrames = { sequence: -1, count: 0 };

  constructor(clock: Clock, random: () => number) {
    this.#clock = clock;
    this.#random = random;
  }

  /** While connections get no Hello, the shard alternates between the resume URL and the main URL. */
  get usesMainUrl(): boolean {
    return Math.floor(this.#attemptsWithoutHello / TRIES_PER_URL) % 2 === 1;
  }

  markReady(): void {
    this.#readyAt = this.#clock.now();
    this.#failedResumes = 0;
  }

  /** Plans the next connection after one has ended. `sequence` is undefined if the shard has no session. */
  nextAttempt(closeReason: CloseReason, hasReceivedHello: boolean, sequence: number | undefined): NextAttempt {
    const now = this.#clock.now();
    const readyAt = this.#readyAt;
    this.#readyAt = undefined;
    this.count++;
    if (DELIBERATE_REASONS.includes(closeReason.reason)) return { pauseMs: 0, dropsSession: false, isWarning: false };

    this.#attemptsWithoutHello = hasReceivedHello ? 0 : this.#attemptsWithoutHello + 1;
    if (readyAt !== undefined && now - readyAt >= STABLE_MS.connection) this.#failures = 0;
    const hasResumeFailed = hasReceivedHello && readyAt === undefined && sequence !== undefined;
    if (hasResumeFailed) this.#failedResumes++;
    if (closeReason.reason === 'bad-frame' && sequence !== undefined) {
      const isSameFrame = sequence === this.#badFrames.sequence;
      this.#badFrames = { sequence, count: isSameFrame ? this.#badFrames.count + 1 : 1 };
    }
    const dropsSession =
      closeReason.next === 'identify' ||
      this.#badFrames.count >= MAX_BAD_FRAMES ||
      this.#failedResumes >= MAX_FAILED_RESUMES;

    const pauses = [closeReason.pauseMs ?? 0];
    if (this.#failures > 0) pauses.push(backoffDelay(this.#failures - 1, RESUME_BACKOFF, this.#random));
    const hasIdentifyFailed = sequence === undefined && hasReceivedHello;
    if (dropsSession || hasIdentifyFailed) {
      const identifyPauseMs = this.#recordSessionEnd(now);
      pauses.push(identifyPauseMs);
    }
    const isWarning = this.#failures > 0 || dropsSession;
    this.#failures++;
    return { pauseMs: Math.max(...pauses), dropsSession, isWarning };
  }

  /** Records that a session ended, and returns the pause before the next Identify. */
  #recordSessionEnd(now: number): number {
    this.#shortSessions = now - this.#lastSessionEndedAt < STABLE_MS.session ? this.#shortSessions + 1 : 0;
    this.#badFrames = { sequence: -1, count: 0 };
    this.#failedResumes = 0;
    const backoffAttempt = this.#shortSessions - SHORT_SESSIONS_BEFORE_BACKOFF;
    const pauseMs = backoffAttempt < 0 ? 0 : backoffDelay(backoffAttempt, IDENTIFY_BACKOFF, this.#random);
    // The pause is added so that it does not count toward the length of the next session.
    this.#lastSessionEndedAt = now + pauseMs;
    return pauseMs;
  }
}

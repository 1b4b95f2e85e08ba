import { type CancelTimer, Notify, pause, retry, withTimeout } from '@shardyard/async';
import {
  type AnnotatedEntry,
  type Broker,
  GroupReader,
  type PendingEntry,
  readByIds,
  type StreamAddress,
} from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import { logRedisError } from '@shardyard/redis';
import type { DeadLetters } from '../dead-letters.ts';
import type { Execution, Seat } from '../running/execution.ts';
import type { Runner } from '../running/runner.ts';
import type { Acknowledger } from './acknowledger.ts';
import type { InteractionAges } from './interaction-ages.ts';
import { type Job, Lane, type LaneOwner, type ReadAhead } from './lane.ts';
import { entryOf, laneOf, receive } from './received.ts';
import type { Scheduler } from './scheduler.ts';
import { MOST_STRIKES, type Trial, type Trials } from './trials.ts';

/** What the feeds of one process share. */
export interface FeedParts {
  readonly broker: Broker;
  readonly group: string;
  readonly runner: Runner;
  readonly acknowledger: Acknowledger;
  readonly trials: Trials;
  readonly ages: InteractionAges;
  readonly deadLetters: DeadLetters;
  readonly readAhead: ReadAhead;
  readonly scheduler: Scheduler;
  readonly wantedTypes: () => readonly string[] | undefined;
}

/** Past this, partitions that have shelved events are not read. */
const MOST_SHELVED = 200_000;
const RECHECK_MS = 250;
const ADOPT_EVERY_MS = 250;
const ADOPT_COUNT = 128;
/** Most handlers end within this, and so end in order with those of the next holder. */
const HAND_OVER_GRACE_MS = 200;
const HAND_OVER_WRITES_MS = 5_000;

/** Carries one stream's entries to the handlers, for as long as this instance holds the partition. */
export class Feed implements LaneOwner {
  readonly scheduler: Scheduler;
  readonly readAhead: ReadAhead;
  /** Resolves when it has stopped reading: after `handOver`, or because a newer holder has taken over. */
  readonly ended: Promise<void>;
  readonly #parts: FeedParts;
  readonly #lease: Lease;
  readonly #place: StreamAddress;
  readonly #reader: GroupReader;
  readonly #closing = new AbortController();
  readonly #lanes = new Map<string, Lane>();
  readonly #running = new Set<Execution>();
  readonly #room = new Notify();
  readonly #adopting: Promise<void>;
  /** Entries that are being set aside as dead letters. */
  readonly #buried = new Set<Promise<void>>();
  #readyLanes = 0;
  #cancelRecheck: CancelTimer | undefined;

  constructor(parts: FeedParts, lease: Lease, place: StreamAddress) {
    this.scheduler = parts.scheduler;
    this.readAhead = parts.readAhead;
    this.#parts = parts;
    this.#lease = lease;
    this.#place = place;
    const { signal } = this.#closing;
    this.#reader = new GroupReader(parts.broker, { ...lease, signal }, { ...place, group: parts.group });
    this.ended = this.#read().catch((err) => parts.broker.log.error({ err, ...place }, 'Reading a partition failed.'));
    this.#adopting = this.#adopt().catch(() => {});
  }

  mayStart(): boolean {
    if (this.#closing.signal.aborted) return false;
    if (this.#lease.isHeld()) return true;
    this.#cancelRecheck ??= this.#parts.broker.clock.after(RECHECK_MS, () => {
      this.#cancelRecheck = undefined;
      for (const lane of this.#lanes.values()) lane.consider();
    });
    return false;
  }

  async clear({ id, event }: Job): Promise<Trial | undefined> {
    const trial = await this.#parts.trials.open(this.#place, id);
    if (trial.strikes < MOST_STRIKES) return trial.enter().then(() => trial);
    if (this.#closing.signal.aborted) return undefined;
    await this.#bury(entryOf(event), 'crashed', 'The process died each time that it was handled.');
    void trial.end();
    return undefined;
  }

  async fetch(claims: readonly PendingEntry[]): Promise<{ covered: number; jobs: Job[] } | undefined> {
    const ids = claims.map(({ id }) => id);
    const found = await this.#persist(() => readByIds(this.#parts.broker, this.#place, ids)).catch(() => undefined);
    if (!found || this.#closing.signal.aborted) return undefined;
    const entries = new Map(found.entries.map((noted) => [noted.entry.id, noted]));
    const jobs = claims.slice(0, found.covered).flatMap(({ id, attempt }) => {
      const noted = entries.get(id);
      if (!noted) this.#parts.acknowledger.add(this.#reader, id);
      return (noted && this.#jobOf(noted, attempt)) ?? [];
    });
    this.#countTrimmed(found.covered - entries.size);
    return { covered: found.covered, jobs };
  }

  start({ id, event, trial }: Job, lane: Lane): void {
    const seat: Seat = {
      trial,
      changeUsed: (by) => this.#laneFor(lane.key, lane).changeUsed(by),
      onEnd: (ended) => {
        this.#running.delete(ended);
        this.#parts.acknowledger.add(this.#reader, id);
      },
    };
    const execution = this.#parts.runner.run(event, seat);
    if (execution) this.#running.add(execution);
  }

  changeReady(by: number): void {
    this.#readyLanes += by;
    if (this.#readyLanes === 0) this.#room.notify();
  }

  forget({ key }: Lane): void {
    this.#lanes.delete(key);
  }

  /** Starts nothing more. Safe to call twice. */
  stop(): void {
    this.#closing.abort();
    this.#cancelRecheck?.();
  }

  /**
   * Gives back what has not started, and keeps what has, so that the next holder can begin at once and repeats
   * nothing. Only `sequential` handlers are waited for, until `givenUp`: their successors must not overtake them.
   */
  async handOver(givenUp: AbortSignal): Promise<void> {
    const { broker, acknowledger, runner } = this.#parts;
    this.stop();
    await Promise.all([this.ended, this.#adopting]);
    this.#reader.close();
    const unstarted = [...this.#lanes.values()].flatMap((lane) => lane.close());
    const giveBack = async (): Promise<void> => {
      await Promise.all([...unstarted.map(({ trial }) => trial?.leave()), ...this.#buried]);
      await this.#reader.returnUnstarted(unstarted.map(({ id }) => id));
    };
    await this.#lastWrite(giveBack);
    if (!this.#lease.isLost()) {
      await runner.whenEnded([...this.#running], HAND_OVER_GRACE_MS, givenUp);
      const inTurn = [...this.#running].filter((execution) => execution.hasTurns);
      await runner.whenEnded(inTurn, runner.timeoutMs, givenUp);
    }
    await this.#lastWrite(async () => {
      await this.#reader.keepRunning([...this.#running].map(({ event }) => event.id));
      await acknowledger.flush();
    });
    broker.log.debug({ ...this.#place, givenBack: unstarted.length, kept: this.#running.size }, 'Handed over.');
  }

  /** If it fails, the next holder gets those entries marked as redelivered. */
  async #lastWrite(write: () => Promise<void>): Promise<void> {
    const { broker } = this.#parts;
    await withTimeout(broker.clock, HAND_OVER_WRITES_MS, 'Handing over', write()).catch((error) =>
      broker.log.warn({ err: error, ...this.#place }, 'A partition was not handed over cleanly; events may repeat.'),
    );
  }

  async #read(): Promise<void> {
    const { broker, ages, wantedTypes } = this.#parts;
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const batch = await this.#reader.next(wantedTypes);
      if (!batch) return;
      if (batch.readAt > 0) ages.noteRedisTime(batch.readAt);
      this.#countTrimmed(batch.lostUnfinished);
      for (const delivery of batch.deliveries) this.#enqueue(this.#jobOf(delivery, delivery.attempt));
      // Lanes that wait for the process, not for their own handlers, mean that reading more would not help.
      while (!signal.aborted && this.#isBehind()) await this.#room.wait(broker.clock, RECHECK_MS, signal);
    }
  }

  #isBehind(): boolean {
    if (this.#readyLanes > 0 || this.#buried.size > 0 || !this.#lease.isHeld()) return true;
    return this.readAhead.shelved >= MOST_SHELVED && [...this.#lanes.values()].some((lane) => lane.hasShelved);
  }

  /** Watches what earlier holders kept, and takes it over if they die before finishing it. */
  async #adopt(): Promise<void> {
    const { broker } = this.#parts;
    const { signal } = this.#closing;
    while (!signal.aborted) {
      const { claims, isAnyKept } = await this.#persist(async () =>
        this.#reader.listOrphans((await broker.instances()).map(({ id }) => id)),
      );
      while (claims.length > 0) {
        const fetched = await this.fetch(claims.slice(0, ADOPT_COUNT));
        if (!fetched) return;
        claims.splice(0, fetched.covered);
        await this.#persist(() => this.#reader.claim(fetched.jobs));
        for (const job of fetched.jobs) this.#enqueue(job);
      }
      if (!isAnyKept) return;
      await pause(broker.clock, ADOPT_EVERY_MS, signal);
    }
  }

  #jobOf(noted: AnnotatedEntry, attempt: number): Job | undefined {
    const event = receive(noted, this.#place, attempt > 1, this.#parts.ages.createdAt);
    if (typeof event !== 'string') return { id: event.id, attempt, event };
    void this.#bury(noted, 'malformed', event);
    return undefined;
  }

  #enqueue(job: Job | undefined): void {
    if (job) this.#laneFor(laneOf(job.event)).add(job);
  }

  /** A lane is forgotten while all its handlers wait, and a newer one may have taken its place. */
  #laneFor(key: string, earlier?: Lane): Lane {
    const lane = this.#lanes.get(key) ?? earlier ?? new Lane(key, this);
    this.#lanes.set(key, lane);
    return lane;
  }

  #bury(noted: AnnotatedEntry, reason: 'malformed' | 'crashed', error: string): Promise<void> {
    const burying = this.#parts.deadLetters.add(noted, { reason, error, modules: [] }).then(() => {
      this.#parts.acknowledger.add(this.#reader, noted.entry.id);
      this.#buried.delete(burying);
      this.#room.notify();
    });
    this.#buried.add(burying);
    return burying;
  }

  #countTrimmed(count: number): void {
    if (count === 0) return;
    const { broker, group } = this.#parts;
    const reason = `The broker is full and dropped ${this.#place.kind} that group "${group}" had read but not handled.`;
    broker.losses.record('broker-overflow', count, `${reason} Speed up or scale it, or raise BROKER_MAX_EVENTS.`);
  }

  #persist<T>(action: () => Promise<T>): Promise<T> {
    const { broker } = this.#parts;
    const onFailure = (error: unknown): void => logRedisError(broker, error, 'reading events');
    return retry(action, { clock: broker.clock, signal: this.#closing.signal, onFailure });
  }
}

import type { Clock } from '@shardyard/async';
import { EventClass } from '@shardyard/broker';
import type { ShardReport } from '@shardyard/protocol';
import type { EventType } from '../frames/event-types.ts';
import { EventRate } from './event-rate.ts';

type Counter = EventType['counter'];

/** The recent history of one type of event on one shard. */
interface TypeHistory {
  readonly counter: Counter;
  /** False for events that come only because the shard has connected or asked. */
  readonly isTraffic: boolean;
  lastAt: number;
  /** A run is a series of events in which no pause reaches STEADY.maxPauseMs. */
  runStartedAt: number;
  runEvents: number;
}

/** A type comes steadily if its run is this long and this large. A short conversation in a small bot is neither. */
const STEADY = { maxPauseMs: 30_000, minMs: 600_000, minEvents: 300 };
/** A steady type counts as stopped during this part of its silence. */
const STOPPED = { fromMs: 120_000, untilMs: 86_400_000 };
/** Discord has fewer than a hundred types of event. Further ones count only toward the rate. */
const MAX_TYPES = 128;

const isTraffic = (type: EventType): boolean =>
  type.class !== EventClass.answer && type.class !== EventClass.session && type.name !== 'GUILD_CREATE';

/** Knows how many events a shard gets, and which types of event have stopped coming. */
export class ShardActivity {
  readonly #clock: Clock;
  readonly #counterOf: (type: string) => Counter;
  readonly #rate = new EventRate();
  readonly #byType = new Map<string, TypeHistory>();

  constructor(clock: Clock, counterOf: (type: string) => Counter) {
    this.#clock = clock;
    this.#counterOf = counterOf;
  }

  /** `isLive` is false for an event that a resume replays. Those come all at once, so they say nothing of the rate. */
  add(type: EventType, isLive: boolean): void {
    const now = this.#clock.now();
    const history = this.#byType.get(type.name) ?? this.#startHistory(type, now);
    if (isLive && history?.isTraffic !== false) this.#rate.add(now);
    if (!history) return;
    if (now - history.lastAt >= STEADY.maxPauseMs) {
      history.runStartedAt = now;
      history.runEvents = 0;
    }
    history.lastAt = now;
    history.runEvents++;
    history.counter.add();
  }

  report(): Required<Pick<ShardReport, 'eventsPerSecond' | 'msSinceEvent' | 'stoppedEvents'>> {
    const now = this.#clock.now();
    const histories = [...this.#byType];
    return {
      eventsPerSecond: this.#rate.peak(now),
      msSinceEvent: Object.fromEntries(histories.map(([name, { lastAt }]) => [name, Math.round(now - lastAt)])),
      stoppedEvents: histories.filter(([, history]) => hasStopped(history, now)).map(([name]) => name),
    };
  }

  #startHistory(type: EventType, now: number): TypeHistory | undefined {
    if (this.#byType.size >= MAX_TYPES) return undefined;
    const counter = this.#counterOf(type.name);
    const history = { counter, isTraffic: isTraffic(type), lastAt: now, runStartedAt: now, runEvents: 0 };
    this.#byType.set(type.name, history);
    return history;
  }
}

function hasStopped({ isTraffic, lastAt, runStartedAt, runEvents }: TypeHistory, now: number): boolean {
  const wasSteady = isTraffic && lastAt - runStartedAt >= STEADY.minMs && runEvents >= STEADY.minEvents;
  return wasSteady && now - lastAt >= STOPPED.fromMs && now - lastAt < STOPPED.untilMs;
}

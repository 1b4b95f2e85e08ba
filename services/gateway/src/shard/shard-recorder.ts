import type { Clock } from '@shardyard/async';
import { type Appender, type OutgoingEvent, ShardWriter } from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import { isSnowflake, type ShardSet } from '@shardyard/protocol';
import { GatewayIntentBits } from 'discord-api-types/v10';
import { z } from 'zod';
import type { EventType } from '../frames/event-types.ts';
import { FrameError } from '../frames/frame-error.ts';
import { Field, type FrameScanner } from '../frames/frame-scanner.ts';
import { ConfirmedPosition } from './confirmed-position.ts';
import { findResumePoint } from './resume-point.ts';
import { EMPTY_RESUME_STATE, type ResumeState, type Session } from './resume-state.ts';

export interface ShardRecorderDeps {
  readonly clock: Clock;
  readonly appender: Appender;
  readonly partitions: number;
  readonly lease: Lease;
  readonly set: ShardSet;
  readonly shardId: number;
  readonly isStandby: () => boolean;
  readonly onRefused: (refusal: 'fenced' | 'behind' | 'retired') => void;
  readonly onLoss: (kind: string, reason: string) => void;
}

/** Only the session id is required. The other fields fall back to empty values if they are invalid. */
const readySchema = z.object({
  session_id: z.string().min(1).max(256),
  resume_gateway_url: z
    .url({ protocol: /^wss?$/ })
    .max(1024)
    .catch(''),
  guilds: z.array(z.object({ id: z.string().refine(isSnowflake) })).catch([]),
});

const JSON_NULL = Buffer.from('null');
/** One object is reused for every event, because the writer copies its contents at once. */
const reusedEvent: OutgoingEvent = {
  position: 0,
  class: 0,
  routingId: 0,
  t: JSON_NULL,
  s: 0,
  bytes: JSON_NULL,
  start: 0,
  end: 0,
};

/**
 * An event without a guild gets its partition from another id. Returns that id's time bits (`id >> 22`), or -1 if the
 * event has no such id.
 */
function timeBitsWithoutGuild(frame: FrameScanner): number {
  for (const field of [Field.channel_id, Field.user_id, Field.id]) {
    const timeBits = frame.snowflakeTimeBits(field);
    if (timeBits >= 0) return timeBits;
  }
  return -1;
}

/**
 * Writes one shard's events and resume state to the broker. It picks each event's partition and position, and counts
 * the shard's guilds.
 */
export class ShardRecorder {
  /** The sequence number of the last recorded event. This holder resumes from it. */
  sequence = 0;
  /**
   * Set when events were given up in the middle of what a partition has. The cache notices a partition that is empty,
   * but not such a gap, so the guilds must load again.
   */
  mustReloadGuilds = false;
  readonly #deps: ShardRecorderDeps;
  readonly #confirmed: ConfirmedPosition;
  #writer: ShardWriter | undefined;
  #resumeState: ResumeState = EMPTY_RESUME_STATE;
  #highestPosition = 0;

  constructor(deps: ShardRecorderDeps) {
    this.#deps = deps;
    this.#confirmed = new ConfirmedPosition(deps.clock);
  }

  get resumeState(): ResumeState {
    return this.#resumeState;
  }

  /** The sequence number for heartbeats, or null while no event of this session is safely stored. */
  get confirmedSequence(): number | null {
    const { session } = this.#resumeState;
    return session && this.#confirmed.value > session.base ? this.#confirmed.value - session.base : null;
  }

  get isLoaded(): boolean {
    return this.#writer !== undefined;
  }

  /**
   * Reads from Redis where to resume, and stores our fencing token so that earlier holders can no longer write. Events
   * that are still buffered are dropped, because the resume replays them. Returns false if a newer lease holds the
   * shard.
   */
  async load(): Promise<boolean> {
    const { clock, appender, lease, set, shardId, isStandby, onRefused, onLoss } = this.#deps;
    this.#writer?.close();
    this.#confirmed.forgetRecent();
    const identity = { generation: set.generation, shard: shardId, shardCount: set.count };
    const writer = new ShardWriter(appender, { ...identity, lease, isStandby, onRefused });
    const stored = await writer.open();
    if (!stored) return false;
    const { resumeState, sequence, gaps, sent } = findResumePoint(stored, clock.now(), this.#resumeStateInMemory());
    writer.inheritSent(sent ?? {});
    for (const [partition, position] of gaps) writer.skipTo(partition, position);
    if (gaps.size > 0) {
      onLoss('redis-lost-events', `Redis has lost more events than Discord replays, in ${gaps.size} partitions.`);
      const base = resumeState.session?.base ?? 0;
      this.mustReloadGuilds ||= stored.some(({ partition, position }) => gaps.has(partition) && position >= base);
    }
    this.#writer = writer;
    this.#resumeState = resumeState;
    // Revision 0 means that no resume state was found. The previous holder may still save one. The empty string makes
    // the writer store no state, so that it cannot overwrite that one.
    writer.resumeState = resumeState.revision > 0 ? JSON.stringify(resumeState) : '';
    this.sequence = sequence;
    this.#highestPosition = Math.max(this.#highestPosition, ...stored.map(({ position }) => position));
    return true;
  }

  /** Changes the resume state. The next write to each partition saves it. */
  updateResumeState(change: Partial<ResumeState>): void {
    // The revision is based on the clock, so it keeps rising even if Redis loses recent writes (as in a failover).
    const revision = Math.max(this.#resumeState.revision + 1, Math.floor(this.#deps.clock.now() * 1000));
    this.#resumeState = { ...this.#resumeState, ...change, revision };
    if (this.#writer) this.#writer.resumeState = JSON.stringify(this.#resumeState);
  }

  /**
   * Starts a session from its READY, and appends the READY guild list. The caller must still `record` the READY itself.
   */
  startSession(frame: FrameScanner, intents: number): void {
    const { data } = readySchema.safeParse(frame.parse(Field.d));
    if (!data) throw new FrameError('READY has no session id');
    if (data.session_id !== this.#resumeState.session?.id) {
      const startedAt = Math.floor(this.#deps.clock.now());
      // The base comes from the clock, so positions keep rising across sessions even if Redis loses its data.
      const base = Math.max(this.#highestPosition + 1, startedAt * 1000);
      const session: Session = { id: data.session_id, resumeUrl: data.resume_gateway_url, intents, startedAt, base };
      const guilds = data.guilds.length;
      this.updateResumeState({
        session,
        guilds,
        guildsLoading: intents & GatewayIntentBits.Guilds ? guilds : 0,
        countedTo: base,
        wantsIdentify: false,
      });
      this.sequence = 0;
      this.mustReloadGuilds = false;
    }
    this.#writer?.appendGuildList(
      this.#resumeState.session?.base ?? 0,
      data.guilds.map(({ id }) => id),
    );
  }

  /** Appends an event. If its type is undefined or ignored, only the sequence number advances. */
  record(type: EventType | undefined, frame: FrameScanner, sequence: number): void {
    const { session } = this.#resumeState;
    const writer = this.#writer;
    if (!session || !writer) return;
    const position = session.base + sequence;
    // A jump among replayed events was reported when they first came.
    if (sequence > this.sequence + 1 && position > this.#highestPosition) {
      this.#deps.onLoss(
        'sequence-gap',
        `Discord skipped from sequence number ${this.sequence} to ${sequence}, so the events between are missed.`,
      );
    }
    if (type && !type.isIgnored) {
      const guildTimeBits = frame.snowflakeTimeBits(type.guildField);
      const timeBits = guildTimeBits >= 0 ? guildTimeBits : timeBitsWithoutGuild(frame);
      const hasData = frame.has(Field.d);
      reusedEvent.position = position;
      reusedEvent.class = type.class;
      // The routing id lets a reshard compare each guild's events. A negative one means that the event has no guild.
      // Subtracting from -1 keeps it negative even if the time bits are 0.
      reusedEvent.routingId = guildTimeBits >= 0 ? timeBits : -1 - timeBits;
      reusedEvent.t = type.bytes;
      reusedEvent.s = sequence;
      reusedEvent.bytes = hasData ? frame.bytes : JSON_NULL;
      reusedEvent.start = hasData ? frame.start(Field.d) : 0;
      reusedEvent.end = hasData ? frame.end(Field.d) : JSON_NULL.length;
      // Only GUILD_CREATE, GUILD_UPDATE and GUILD_DELETE have their guild id in `id`.
      if (type.guildField === Field.id && position > this.#resumeState.countedTo) {
        this.#countGuild(type.name, frame, position);
      }
      const partition = (timeBits >= 0 ? timeBits : writer.shard) % this.#deps.partitions;
      writer.append(partition, reusedEvent);
      // The reused object must not keep a large payload in memory.
      reusedEvent.bytes = JSON_NULL;
    }
    writer.advanceTo(position);
    this.sequence = sequence;
    if (position > this.#highestPosition) this.#highestPosition = position;
  }

  /** Writes the current position and resume state to the partitions that do not have them yet. */
  checkpoint(): void {
    this.#writer?.checkpoint();
  }

  /** Resolves with true once Redis has stored everything so far, or with false if Redis refuses a write. */
  async flush(): Promise<boolean> {
    const position = this.#position;
    const isStored = (await this.#writer?.flush()) ?? false;
    if (isStored) this.#confirmed.markStored(position);
    return isStored;
  }

  /**
   * Saves the resume state for the next holder. This needs no lease, because a lease is also lost when Redis loses its
   * data, and then only this instance still knows the session.
   */
  async saveResumeState(): Promise<void> {
    if (this.#resumeState.session) await this.#writer?.saveResumeState(this.#resumeStateInMemory());
  }

  close(): void {
    this.#writer?.close();
  }

  /** The position of the last recorded event, or 0 without a session. */
  get #position(): number {
    const { session } = this.#resumeState;
    return session ? session.base + this.sequence : 0;
  }

  #resumeStateInMemory(): ResumeState {
    return {
      ...this.#resumeState,
      acknowledged: this.#writer?.acknowledged(),
      sent: this.#writer?.sent(),
      received: this.#highestPosition,
      confirmed: this.#confirmed.value,
    };
  }

  /**
   * Counts a GUILD_CREATE or GUILD_DELETE. After the guilds of READY have loaded, an event without `unavailable` means
   * that the bot joined or left a guild: https://discord.com/developers/docs/events/gateway-events#guild-create
   */
  #countGuild(name: string, frame: FrameScanner, countedTo: number): void {
    if (name === 'GUILD_UPDATE') return;
    const { guilds, guildsLoading } = this.#resumeState;
    if (guildsLoading > 0) this.updateResumeState({ guildsLoading: guildsLoading - 1, countedTo });
    else if (!frame.has(Field.unavailable)) {
      this.updateResumeState({ guilds: Math.max(0, guilds + (name === 'GUILD_CREATE' ? 1 : -1)), countedTo });
    }
  }
}

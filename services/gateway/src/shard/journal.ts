import { type Appender, type OutgoingEvent, ShardWriter } from '@shardyard/broker';
import type { Lease } from '@shardyard/coordination';
import type { ShardSet } from '@shardyard/protocol';
import { GatewayIntentBits } from 'discord-api-types/v10';
import { z } from 'zod';
import { FrameError } from '../frames/decoder.ts';
import type { EventType } from '../frames/event-types.ts';
import { Field, type Scanner } from '../frames/scanner.ts';
import { BLANK_NOTE, findResumePoint, type Session, type ShardNote } from './resume-point.ts';

export interface JournalOptions {
  readonly appender: Appender;
  readonly lease: Lease;
  readonly set: ShardSet;
  readonly shardId: number;
  readonly isStandby: () => boolean;
  readonly onRefused: (verdict: 'fenced' | 'behind' | 'retired') => void;
  readonly onLoss: (kind: string, reason: string) => void;
}

const readySchema = z.object({
  session_id: z.string().min(1).max(256),
  resume_gateway_url: z
    .url({ protocol: /^wss?$/ })
    .max(1024)
    .catch(''),
  guilds: z.array(z.object({ id: z.string().regex(/^\d{1,20}$/) })).catch([]),
});

const NULL = Buffer.from('null');
const outgoing: OutgoingEvent = { position: 0, class: 0, routingId: 0, t: NULL, s: 0, bytes: NULL, start: 0, end: 0 };

/** Events without a guild are spread by the first of these that they have. */
function spreadingTime(frame: Scanner): number {
  for (const field of [Field.channel_id, Field.user_id, Field.id]) {
    const time = frame.idTime(field);
    if (time >= 0) return time;
  }
  return -1;
}

/** One shard's record in the broker: its events, and the session that they belong to. */
export class Journal {
  /** The last one taken, which is where this holder resumes. */
  sequence = 0;
  readonly #options: JournalOptions;
  readonly #partitions: number;
  #writer: ShardWriter | undefined;
  #note: ShardNote = BLANK_NOTE;
  #highestPosition = 0;

  constructor(options: JournalOptions) {
    this.#options = options;
    this.#partitions = options.appender.link.partitions;
  }

  get note(): ShardNote {
    return this.#note;
  }

  get isClaimed(): boolean {
    return this.#writer !== undefined;
  }

  /** Takes over from what Redis holds, dropping whatever is still buffered. False if a newer lease has the shard. */
  async claim(): Promise<boolean> {
    const { appender, lease, set, shardId, isStandby, onRefused, onLoss } = this.#options;
    this.#writer?.close();
    const identity = { generation: set.generation, shard: shardId, shardCount: set.count };
    const writer = new ShardWriter(appender, { ...identity, lease, isStandby, onRefused });
    const marks = await writer.open();
    if (!marks) return false;
    const { note, sequence, gaps, sent } = findResumePoint(marks, appender.link.clock.now(), this.#remembered());
    writer.inheritSent(sent ?? {});
    for (const [partition, position] of gaps) writer.skipTo(partition, position);
    if (gaps.size > 0) {
      onLoss('redis-lost-events', `Redis has lost events that it had taken, in ${gaps.size} partitions.`);
    }
    this.#writer = writer;
    this.#note = note;
    // A blank note must not replace one that the last holder has yet to leave.
    writer.resumeState = note.revision > 0 ? JSON.stringify(note) : '';
    this.sequence = sequence;
    this.#highestPosition = Math.max(this.#highestPosition, ...marks.map(({ position }) => position));
    return true;
  }

  revise(change: Partial<ShardNote>): void {
    // Following the clock keeps revisions rising even if Redis goes back in time.
    const revision = Math.max(this.#note.revision + 1, Math.floor(this.#options.appender.link.clock.now() * 1000));
    this.#note = { ...this.#note, ...change, revision };
    if (this.#writer) this.#writer.resumeState = JSON.stringify(this.#note);
  }

  /** Takes note of a READY, which must then be recorded like any event. */
  begin(frame: Scanner, intents: number): void {
    const { data } = readySchema.safeParse(frame.parse(Field.d));
    if (!data) throw new FrameError('READY has no session id');
    if (data.session_id !== this.#note.session?.id) {
      const startedAt = Math.floor(this.#options.appender.link.clock.now());
      const base = Math.max(this.#highestPosition + 1, startedAt * 1000);
      const session: Session = { id: data.session_id, resumeUrl: data.resume_gateway_url, intents, startedAt, base };
      const guilds = data.guilds.length;
      this.revise({
        session,
        guilds,
        guildsLoading: intents & GatewayIntentBits.Guilds ? guilds : 0,
        countedTo: base,
        wantsIdentify: false,
      });
      this.sequence = 0;
    }
    this.#writer?.appendGuildList(
      this.#note.session?.base ?? 0,
      data.guilds.map(({ id }) => id),
    );
  }

  /** Appends an event, or without a type passes over its number. */
  record(type: EventType | undefined, frame: Scanner, sequence: number): void {
    const { session } = this.#note;
    const writer = this.#writer;
    if (!session || !writer) return;
    const position = session.base + sequence;
    if (type && !type.isIgnored) {
      const guildTime = frame.idTime(type.guildField);
      const time = guildTime >= 0 ? guildTime : spreadingTime(frame);
      const hasData = frame.has(Field.d);
      outgoing.position = position;
      outgoing.class = type.class;
      outgoing.routingId = guildTime >= 0 ? time : -1 - time;
      outgoing.t = type.bytes;
      outgoing.s = sequence;
      outgoing.bytes = hasData ? frame.bytes : NULL;
      outgoing.start = hasData ? frame.start(Field.d) : 0;
      outgoing.end = hasData ? frame.end(Field.d) : NULL.length;
      if (type.guildField === Field.id && position > this.#note.countedTo) this.#count(type.name, frame, position);
      writer.append((time >= 0 ? time : writer.shard) % this.#partitions, outgoing);
      outgoing.bytes = NULL;
    }
    writer.advanceTo(position);
    this.sequence = sequence;
    if (position > this.#highestPosition) this.#highestPosition = position;
  }

  checkpoint(): void {
    this.#writer?.checkpoint();
  }

  /** Resolves with whether Redis has everything so far. */
  async flush(): Promise<boolean> {
    return (await this.#writer?.flush()) ?? false;
  }

  /** A lease is also lost when Redis loses its data, and then only this instance knows the session. */
  async bequeath(): Promise<void> {
    if (this.#note.session) await this.#writer?.saveResumeState(this.#remembered());
  }

  close(): void {
    this.#writer?.close();
  }

  #remembered(): ShardNote {
    return { ...this.#note, acknowledged: this.#writer?.acknowledged(), sent: this.#writer?.sent() };
  }

  /** Only a join or a removal comes without `unavailable`. */
  #count(name: string, frame: Scanner, countedTo: number): void {
    if (name === 'GUILD_UPDATE') return;
    const { guilds, guildsLoading } = this.#note;
    if (guildsLoading > 0) this.revise({ guildsLoading: guildsLoading - 1, countedTo });
    else if (!frame.has(Field.unavailable)) {
      this.revise({ guilds: Math.max(0, guilds + (name === 'GUILD_CREATE' ? 1 : -1)), countedTo });
    }
  }
}

import {
  type Broker,
  readByIds,
  readEndCursor,
  readFromCursor,
  type StreamAddress,
  type StreamCursor,
} from '@shardyard/broker';
import { partitionOf } from '@shardyard/protocol';
import type { APIMessage } from 'discord-api-types/v10';
import type { Place } from './live-deps.ts';

export interface MessageEvent {
  readonly name: string;
  readonly message: APIMessage;
  /** Discord's sequence number. */
  readonly sequence: number;
  /** The place in the stream just after the event. */
  readonly cursor: StreamCursor;
}

/** `+` is the end of a stream, so the read does not wait for the cache. */
const READ_OPTIONS = { only: ['MESSAGE_CREATE', 'MESSAGE_UPDATE'], upToId: '+' };

/** Reads the events of the test message from the broker. It joins no consumer group, so it takes no event from one. */
export class MessageEvents {
  readonly stream: StreamAddress;
  readonly #broker: Broker;
  readonly #place: Place;
  readonly #marker: string;
  readonly #found: MessageEvent[] = [];
  #cursor: StreamCursor | undefined;

  /** `marker` is a text that only the test message contains. */
  constructor(broker: Broker, place: Place, marker: string) {
    this.#broker = broker;
    this.#place = place;
    this.#marker = marker;
    this.stream = { kind: 'events', partition: partitionOf(place.guildId, broker.partitions) };
  }

  /** Returns the events since the first call. */
  async read(): Promise<readonly MessageEvent[]> {
    for (let hasMore = true; hasMore; ) {
      this.#cursor ??= await readEndCursor(this.#broker, this.stream);
      const batch = await readFromCursor(this.#broker, this.stream, this.#cursor, READ_OPTIONS);
      for (const { t, d, cursor } of batch.entries) if (d.includes(this.#marker)) await this.#add(t, d, cursor);
      this.#cursor = batch.end;
      hasMore = batch.hasMore;
    }
    return this.#found;
  }

  async #add(name: string, json: string, cursor: StreamCursor): Promise<void> {
    const message = JSON.parse(json) as APIMessage;
    if (!isTestMessage(message, this.#place, this.#marker)) return;
    const [stored] = (await readByIds(this.#broker, this.stream, [cursor.id])).entries;
    if (stored) this.#found.push({ name, message, sequence: stored.entry.s, cursor });
  }
}

/** A person can copy the text, and a module can quote it or copy it to a log channel. Those are not ours to delete. */
export function isTestMessage({ author, channel_id, content }: APIMessage, place: Place, marker: string): boolean {
  return author?.id === place.botId && channel_id === place.channelId && content?.startsWith(marker);
}

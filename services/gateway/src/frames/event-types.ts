import { EventClass } from '@shardyard/broker';
import type { Metrics } from '@shardyard/service';
import { Field, type FrameScanner } from './frame-scanner.ts';
import { equalsAt } from './json-bytes.ts';

/** What the gateway needs to know about an event name, such as MESSAGE_CREATE. */
export interface EventType {
  readonly name: string;
  /** The name in UTF-8. */
  readonly bytes: Buffer;
  /** Decides which stream gets the event, and how a reshard treats it. */
  readonly class: EventClass;
  /** The field of `d` that holds the guild id. */
  readonly guildField: Field;
  readonly isIgnored: boolean;
  readonly counter: { add(): void };
}

const CLASS_BY_NAME: ReadonlyMap<string, EventClass> = new Map([
  ['INTERACTION_CREATE', EventClass.interaction],
  ['GUILD_MEMBERS_CHUNK', EventClass.answer],
  ['RATE_LIMITED', EventClass.answer],
  ['SOUNDBOARD_SOUNDS', EventClass.answer],
  ['CHANNEL_INFO', EventClass.answer],
  ['VOICE_SERVER_UPDATE', EventClass.answer],
  ['READY', EventClass.session],
  ['RESUMED', EventClass.session],
]);

/** The broker stores the length of a name in one byte. */
const MAX_NAME_BYTES = 255;
/** Discord has fewer than a hundred event types. Names beyond this limit still work, but are parsed each time. */
const MAX_CACHED_TYPES = 512;
/** In these events, `d` is the guild itself, so the guild id is in `id`. */
const GUILD_OBJECT_EVENT = /^GUILD_(CREATE|UPDATE|DELETE)$/;
const HASH_MULTIPLIER = 31;
/** Keeps a hash a small integer, which V8 stores without allocating. */
const HASH_MASK = 0x3fffffff;

/**
 * Finds the `EventType` of a payload. It looks the name up by its bytes, so that no string is created for each event.
 */
export class EventTypes {
  readonly #byHash = new Map<number, { readonly json: Buffer; readonly type: EventType }>();
  readonly #ignored: ReadonlySet<string>;
  readonly #counters: ReturnType<Metrics['counter']>;

  constructor(metrics: Metrics, ignored: readonly string[] = []) {
    this.#ignored = new Set(ignored);
    this.#counters = metrics.counter({
      name: 'gatewayEvents',
      help: 'Events received from Discord, ignored ones included.',
      tags: ['type'],
      maxSeries: 200,
    });
  }

  /** Returns undefined if `t` is not a valid event name. */
  of(frame: FrameScanner): EventType | undefined {
    if (!frame.has(Field.t)) return undefined;
    const { bytes } = frame;
    const start = frame.start(Field.t);
    const end = frame.end(Field.t);
    let hash = 0;
    for (let offset = start; offset < end; offset++) {
      hash = (Math.imul(hash, HASH_MULTIPLIER) + (bytes[offset] as number)) & HASH_MASK;
    }
    const known = this.#byHash.get(hash);
    if (known && equalsAt(bytes, start, end, known.json)) return known.type;

    const name = frame.parse(Field.t);
    if (typeof name !== 'string' || name === '' || Buffer.byteLength(name) > MAX_NAME_BYTES) return undefined;
    const type = {
      name,
      bytes: Buffer.from(name),
      class: CLASS_BY_NAME.get(name) ?? EventClass.shared,
      guildField: GUILD_OBJECT_EVENT.test(name) ? Field.id : Field.guild_id,
      isIgnored: this.#ignored.has(name),
      counter: this.#counters.with(name),
    };
    if (this.#byHash.size < MAX_CACHED_TYPES) {
      this.#byHash.set(hash, { json: Buffer.from(bytes.subarray(start, end)), type });
    }
    return type;
  }
}

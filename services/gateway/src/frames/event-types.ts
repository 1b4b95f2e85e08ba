import { EventClass } from '@shardyard/broker';
import type { Metrics } from '@shardyard/service';
import { equalsAt } from './json-bytes.ts';
import { Field, type Scanner } from './scanner.ts';

export interface EventType {
  readonly name: string;
  readonly bytes: Buffer;
  readonly class: EventClass;
  /** The field that names its guild. */
  readonly guildField: Field;
  readonly isIgnored: boolean;
  readonly counter: { add(): void };
}

const CLASSES: ReadonlyMap<string, EventClass> = new Map([
  ['INTERACTION_CREATE', EventClass.interaction],
  ['GUILD_MEMBERS_CHUNK', EventClass.answer],
  ['RATE_LIMITED', EventClass.answer],
  ['SOUNDBOARD_SOUNDS', EventClass.answer],
  ['CHANNEL_INFO', EventClass.answer],
  ['VOICE_SERVER_UPDATE', EventClass.answer],
  ['READY', EventClass.session],
  ['RESUMED', EventClass.session],
]);

const MAX_NAME_BYTES = 255;
/** Discord has fewer than a hundred. Any beyond this still work, only slower. */
const MOST_REMEMBERED = 512;

/** Looks event names up by their bytes, so that no string is made for each event. */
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

  /** Undefined unless `t` is a name. */
  of(frame: Scanner): EventType | undefined {
    if (!frame.has(Field.t)) return undefined;
    const { bytes } = frame;
    const start = frame.start(Field.t);
    const end = frame.end(Field.t);
    let hash = 0;
    for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + (bytes[at] as number)) & 0x3fffffff;
    const known = this.#byHash.get(hash);
    if (known && equalsAt(bytes, start, end, known.json)) return known.type;

    const name = frame.parse(Field.t);
    if (typeof name !== 'string' || name === '' || Buffer.byteLength(name) > MAX_NAME_BYTES) return undefined;
    const type = {
      name,
      bytes: Buffer.from(name),
      class: CLASSES.get(name) ?? EventClass.shared,
      guildField: /^GUILD_(CREATE|UPDATE|DELETE)$/.test(name) ? Field.id : Field.guild_id,
      isIgnored: this.#ignored.has(name),
      counter: this.#counters.with(name),
    };
    if (this.#byHash.size < MOST_REMEMBERED)
      this.#byHash.set(hash, { json: Buffer.from(bytes.subarray(start, end)), type });
    return type;
  }
}

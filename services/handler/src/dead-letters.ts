import { randomUUID } from 'node:crypto';
import { type AnnotatedEntry, type Broker, timeOfEntry } from '@shardyard/broker';
import { defineScript, retryRedis } from '@shardyard/redis';
import type { Redact } from '@shardyard/service';

/** Why an event became a dead letter. */
export interface DeadLetterCause {
  readonly reason: 'threw' | 'timed-out' | 'crashed' | 'malformed';
  /** The modules that a replay runs. An empty list means all modules. */
  readonly modules: readonly string[];
  readonly error: string;
}

/** A dead letter without its payload. */
export interface DeadLetterSummary extends DeadLetterCause {
  readonly id: string;
  /** When the dead letter was stored, in Unix milliseconds. */
  readonly at: number;
  readonly group: string;
  readonly type: string;
  /** False if the entry was malformed, or too large to keep. */
  readonly isReplayable: boolean;
}

/** The JSON in the `payload` field of a dead letter. */
interface StoredPayload {
  readonly entry: AnnotatedEntry['entry'];
  /** The annotation. Stored as `note`. */
  readonly note: string;
}

const MAX_DEAD_LETTERS = 1_000;
const MAX_PAYLOAD_BYTES = 128 * 1024;
const MAX_ERROR_LENGTH = 4_000;
const MAX_EVENT_NAME_LENGTH = 100;

const addScript = defineScript<string>(new URL('./lua/add-dead-letter.lua', import.meta.url), { MAX_DEAD_LETTERS });
const listScript = defineScript<string[]>(new URL('./lua/list-dead-letters.lua', import.meta.url));

const parseSummary = (id: string, json = '{}'): DeadLetterSummary => ({
  id,
  at: timeOfEntry(id),
  ...JSON.parse(json),
});

function parsePayload(json = 'null'): AnnotatedEntry | null {
  const stored: StoredPayload | null = JSON.parse(json);
  return stored && { entry: stored.entry, annotation: stored.note };
}

export const deadLettersKey = ({ keys }: Broker, group: string): string => keys.named(`dead-letters:${group}`);

/**
 * Keeps the latest events whose handlers failed, in one Redis stream for each handler group. The handler service adds
 * them, and `shardyard dead-letters` lists, replays and removes them.
 */
export class DeadLetters {
  readonly #broker: Broker;
  readonly #group: string;
  readonly #redact: Redact;
  readonly #onAdded: ((reason: string) => void) | undefined;
  readonly #key: string;

  constructor(broker: Broker, group: string, redact: Redact, onAdded?: (reason: string) => void) {
    this.#broker = broker;
    this.#group = group;
    this.#redact = redact;
    this.#onAdded = onAdded;
    this.#key = deadLettersKey(broker, group);
  }

  /** Stores a dead letter, with its secrets redacted. It retries until Redis has stored it. */
  async add(annotated: AnnotatedEntry, { reason, modules, error }: DeadLetterCause): Promise<void> {
    const { redis, losses } = this.#broker;
    const { t: eventName, d: json } = annotated.entry;
    const type = eventName.slice(0, MAX_EVENT_NAME_LENGTH);
    // The cheap check of the length comes first, so that a huge payload is not copied only to be measured.
    const isSmallEnough =
      json.length <= MAX_PAYLOAD_BYTES &&
      Buffer.byteLength(eventName + json + annotated.annotation) <= MAX_PAYLOAD_BYTES;
    const summary: Omit<DeadLetterSummary, 'id' | 'at'> = {
      group: this.#group,
      type,
      reason,
      modules,
      error: this.#redact(error).slice(0, MAX_ERROR_LENGTH),
      isReplayable: isSmallEnough && reason !== 'malformed',
    };
    const payload: StoredPayload | null = isSmallEnough
      ? { entry: { ...annotated.entry, d: this.#redact(json) }, note: this.#redact(annotated.annotation) }
      : null;
    const [firstErrorLine] = summary.error.split('\n', 1);
    const description = `${type || 'An entry'} in group "${this.#group}" (${reason}): ${firstErrorLine}`;
    // The loss is counted first, so that a crash between the two writes cannot leave a dead letter uncounted.
    losses.record('dead-letter', 1, `See \`shardyard dead-letters list\`. ${description}`);
    await losses.saved();
    const args = [JSON.stringify(summary), JSON.stringify(payload), randomUUID()];
    await retryRedis(this.#broker, { doing: 'saving a dead letter' }, (attempt) => {
      const isRetry = attempt > 0;
      return addScript(redis, [this.#key], [...args, isRetry ? 1 : 0]);
    });
    this.#onAdded?.(reason);
  }

  count(): Promise<number> {
    return this.#broker.redis.xlen(this.#key);
  }

  /** Returns the summaries, oldest first. */
  async list(): Promise<DeadLetterSummary[]> {
    const idsAndSummaries = await listScript(this.#broker.redis, [this.#key]);
    // The list has each id followed by its summary.
    return idsAndSummaries.flatMap((id, index) =>
      index % 2 === 0 ? parseSummary(id, idsAndSummaries[index + 1]) : [],
    );
  }

  /** Returns undefined if there is no such dead letter. `payload` is null if the event was too large to keep. */
  async read(id: string): Promise<(DeadLetterSummary & { readonly payload: AnnotatedEntry | null }) | undefined> {
    const [found] = await this.#broker.redis.xrange(this.#key, id, id);
    if (!found) return undefined;
    // The list has each field's name followed by its value.
    const [foundId, [, summaryJson, , payloadJson]] = found;
    return { ...parseSummary(foundId, summaryJson), payload: parsePayload(payloadJson) };
  }

  async remove(id: string): Promise<void> {
    await this.#broker.redis.xdel(this.#key, id);
  }
}

import type { Broker } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';
import { MalformedEventError } from './reducers/payload.ts';
import type { SetAsideEntry } from './writer/cache-writer.ts';

const MAX_COPIES = 100;
const MAX_PAYLOAD_LENGTH = 16_384;
/** A loss's reason is cut at 500 characters. This leaves room for the sentence that says where the copy is. */
const MAX_REASON_LENGTH = 300;

const saveSetAside = defineScript<string>(new URL('./lua/save-set-aside.lua', import.meta.url), { MAX_COPIES });

/** Completes the sentence "The cache skipped an event because …". */
function reasonFor(error: unknown): string {
  return error instanceof MalformedEventError ? error.message : `applying it threw ${String(error)}`;
}

/** An entry that the cache cannot apply is skipped, or "set aside". This class logs it, counts it and saves a copy. */
export class SetAsideRecorder {
  readonly #broker: Broker;
  readonly #redact: (text: string) => string;

  constructor(broker: Broker, redact: (text: string) => string) {
    this.#broker = broker;
    this.#redact = redact;
  }

  /** Records the entries that were set aside in one batch. */
  record(partition: number, setAside: readonly SetAsideEntry[]): void {
    const { redis, keys, losses, log } = this.#broker;
    const key = keys.named('cache-set-aside');
    // One bug can make every entry of a batch fail, so each reason is logged only once for a batch.
    const loggedReasons = new Set<string>();
    for (const { entry, error } of setAside) {
      const reason = this.#redactAndCut(reasonFor(error), MAX_REASON_LENGTH);
      if (!loggedReasons.has(reason)) this.#logError(partition, { entry, error });
      loggedReasons.add(reason);
      losses.record(
        'cache-set-aside',
        1,
        `The cache skipped a ${entry.t} because ${reason}. XRANGE ${key} - + shows it.`,
      );
      const payload = this.#redactAndCut(entry.d, MAX_PAYLOAD_LENGTH);
      // The reason is stored as `why`.
      const fields = ['t', entry.t, 'd', payload, 'why', reason, 'partition', partition, 'id', entry.id];
      // The copy is not awaited or retried. It only helps with debugging, and the loss has been counted above.
      saveSetAside(redis, [key], fields).catch((saveError: unknown) =>
        log.debug({ err: saveError, partition, id: entry.id }, 'The copy of a set-aside event could not be saved.'),
      );
    }
  }

  #logError(partition: number, { entry, error }: SetAsideEntry): void {
    // For a malformed event, the loss's own log line already says what is wrong. Any other error may be a bug.
    const level = error instanceof MalformedEventError ? 'debug' : 'error';
    const details = { err: error, partition, id: entry.id, type: entry.t };
    this.#broker.log[level](details, 'The cache could not apply an event, and has set it aside.');
  }

  /** The first cut only limits the work. The final cut comes after redacting, so it cannot expose half of a secret. */
  #redactAndCut(text: string, maxLength: number): string {
    return this.#redact(text.slice(0, 2 * maxLength)).slice(0, maxLength);
  }
}

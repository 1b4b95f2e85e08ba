import { pause, systemClock } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import type { Audit, AuditResult, Simulator } from '@shardyard/simulator';

type ReadReply = [stream: string, entries: [id: string, fields: string[] | null][]][] | null;

const GROUP = 'auditor';
const POLL_MS = 50;

/** Audits the numbered messages in the broker with plain XREADGROUP, as a program in another language would. */
export class StreamAuditor {
  readonly #broker: Broker;
  readonly #audit: Audit;
  readonly #lastIds = new Map<string, string>();
  readonly #stopping = new AbortController();
  readonly #watching: Promise<void>;

  constructor(broker: Broker, simulator: Simulator) {
    this.#broker = broker;
    this.#audit = simulator.traffic.audit();
    this.#watching = this.#watch();
  }

  result(): AuditResult {
    return this.#audit.result();
  }

  stop(): Promise<void> {
    this.#stopping.abort();
    return this.#watching;
  }

  async #watch(): Promise<void> {
    const { keys, partitions } = this.#broker;
    const streams = Array.from({ length: partitions }, (_, partition) => keys.stream('events', partition));
    while (!this.#stopping.signal.aborted) {
      await Promise.all(streams.map((stream) => this.#read(stream)));
      await pause(systemClock, POLL_MS, this.#stopping.signal);
    }
  }

  async #read(stream: string): Promise<void> {
    const { redis } = this.#broker;
    const read = async (from: string): Promise<[string, string[] | null][]> =>
      ((await redis.xreadgroup('GROUP', GROUP, 'one', 'STREAMS', stream, from)) as ReadReply)?.[0]?.[1] ?? [];
    try {
      // The first read only makes new entries pending. The second gets them, even if an earlier reply was lost.
      await read('>');
      const entries = await read('0');
      for (const [id, fields] of entries) {
        if (id.localeCompare(this.#lastIds.get(stream) ?? '', 'en', { numeric: true }) <= 0) continue;
        this.#lastIds.set(stream, id);
        if (fields?.[1] === 'MESSAGE_CREATE') this.#audit.see(JSON.parse(fields[3] ?? ''));
      }
      if (entries.length > 0) await redis.xack(stream, GROUP, ...entries.map(([id]) => id));
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof RangeError) throw error;
      if (String(error).includes('NOGROUP')) await redis.xgroup('CREATE', stream, GROUP, 0, 'MKSTREAM').catch(() => {});
    }
  }
}

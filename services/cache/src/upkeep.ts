import { type CacheWriter, type Plan, RENEWALS_PER_TTL, renewBooks, renewedTtls, renewGuilds } from '@shardyard/drc';
import { brokerTime } from './loads.ts';
import type { Workplace } from './workplace.ts';

export const CHECK_MS = 5_000;
const BOOKS_MS = 60_000;
const FRESH = '0';

/** Keeps one partition's keys from expiring, and notices when Redis has lost some. */
export class Upkeep {
  /** How often `step` should run. */
  readonly everyMs: number;
  readonly #workplace: Workplace;
  readonly #writer: CacheWriter;
  readonly #key: string;
  readonly #booksEveryMs: number;
  /** One server that goes back in time takes the mark along, so there the cache and the streams still agree. */
  readonly #canFallBehind: boolean;
  #progress = FRESH;
  #booksDueAt = 0;

  constructor(workplace: Workplace, writer: CacheWriter) {
    const renewalMs = (renewedTtls(workplace.policy).shortest * 1000) / RENEWALS_PER_TTL;
    this.everyMs = Math.min(CHECK_MS, renewalMs);
    this.#booksEveryMs = Math.min(BOOKS_MS, renewalMs);
    this.#workplace = workplace;
    this.#writer = writer;
    this.#key = workplace.keys.progress(writer.layout.partition);
    this.#canFallBehind = !workplace.isShared || workplace.redis.isCluster;
  }

  /** `hasBegun` says whether earlier holders have applied events. */
  async begin(hasBegun: boolean): Promise<void> {
    const found = await this.#readProgress();
    if (found === 'gap' || (found === null && hasBegun)) await this.#reportLoss();
    else if (found === null) await this.#startOver();
    else this.#progress = found;
    await this.#renewBooks();
  }

  /** Writes a batch, with a trace by which a later loss of it shows. Safe to repeat. */
  async write(phases: Plan['phases'], lastId: string): Promise<void> {
    if (!this.#canFallBehind) return this.#writer.store.write(phases);
    const [before = [], data = [], ...after] = phases;
    await this.#writer.store.write([before, [...data, [['advance', this.#key, this.#progress, lastId]]], ...after]);
    this.#progress = lastId;
  }

  /** Returns whether more is due at once. */
  async step(): Promise<boolean> {
    const { clock } = this.#workplace.broker;
    const found = await this.#readProgress();
    if (found === null || (this.#canFallBehind && found !== this.#progress)) await this.#reportLoss();
    if (clock.now() >= this.#booksDueAt) await this.#renewBooks();
    const { hasMore, cameTooLate } = await renewGuilds(this.#writer, Math.round(clock.now()));
    if (cameTooLate) await this.#reportLoss('The cache service was away for longer than a TTL, so keys have expired.');
    return hasMore;
  }

  /** Has every shard load its guilds again. */
  async requestRebuild(): Promise<void> {
    const { loads } = this.#workplace.keys;
    const at = await brokerTime(this.#workplace);
    const { ttl } = this.#writer.layout.books;
    await this.#writer.store.write([
      [
        [
          ['HSET', loads, 'lost', at],
          ['EXPIRE', loads, ttl],
        ],
      ],
    ]);
  }

  async #reportLoss(
    why = "The cache's Redis has lost data. Check its persistence and its eviction policy.",
  ): Promise<void> {
    await this.requestRebuild();
    await this.#startOver();
    this.#booksDueAt = 0;
    this.#workplace.broker.losses.record('cache-data-lost', 1, `${why} The cache will be rebuilt.`);
  }

  async #startOver(): Promise<void> {
    await this.#writer.store.write([[[['SET', this.#key, FRESH, 'EX', this.#writer.layout.books.ttl]]]]);
    this.#progress = FRESH;
  }

  async #renewBooks(): Promise<void> {
    await renewBooks(this.#writer);
    this.#booksDueAt = this.#workplace.broker.clock.now() + this.#booksEveryMs;
  }

  async #readProgress(): Promise<string | null> {
    const [found] = await this.#writer.store.read([['GET', this.#key]]);
    return found as string | null;
  }
}

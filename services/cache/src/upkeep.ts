import { TICK_MS } from '@shardyard/async';
import { brokerTime } from './loads.ts';
import type { Workplace } from './workplace.ts';
import { renewalPace, renewBooks, renewGuilds } from './writer/renewal.ts';
import type { CacheWriter, Plan } from './writer/writer.ts';

export const CHECK_MS: number = 2 * TICK_MS;
const BOOKS_MS = 60_000;
const FRESH = '0';
const LOSS_REASON =
  'The cache has lost data and will be rebuilt. Check the persistence and eviction policy of its Redis, ' +
  'and that the cache service is never down for half a TTL.';

/** Keeps one partition's keys from expiring, and notices when Redis has lost some. */
export class Upkeep {
  /** How often `step` should run. */
  readonly everyMs: number;
  readonly #workplace: Workplace;
  readonly #writer: CacheWriter;
  readonly #key: string;
  readonly #booksEveryMs: number;
  readonly #progressTtl: number;
  readonly #canFallBehind: boolean;
  #progress = FRESH;
  #booksDueAt = 0;
  /** Guilds are looked at each time that the books are, and then until none is due. */
  #mayRenewGuilds = false;

  constructor(workplace: Workplace, writer: CacheWriter) {
    const { stepMs, progressTtl } = renewalPace(workplace.policy);
    this.#progressTtl = progressTtl;
    this.everyMs = Math.min(CHECK_MS, stepMs);
    this.#booksEveryMs = Math.min(BOOKS_MS, stepMs / 2);
    this.#workplace = workplace;
    this.#writer = writer;
    this.#key = workplace.keys.progress(writer.layout.partition);
    this.#canFallBehind = workplace.connection === undefined;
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
    this.#mayRenewGuilds &&= await renewGuilds(this.#writer, Math.round(clock.now()));
    return this.#mayRenewGuilds;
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

  async #reportLoss(): Promise<void> {
    this.#writer.forgetWhatWasRead();
    await this.requestRebuild();
    await this.#startOver();
    this.#booksDueAt = 0;
    this.#workplace.broker.losses.record('cache-data-lost', 1, LOSS_REASON);
  }

  async #startOver(): Promise<void> {
    await this.#writer.store.write([[[['SET', this.#key, FRESH, 'EX', this.#progressTtl]]]]);
    this.#progress = FRESH;
  }

  async #renewBooks(): Promise<void> {
    await renewBooks(this.#writer);
    this.#mayRenewGuilds = true;
    this.#booksDueAt = this.#workplace.broker.clock.now() + this.#booksEveryMs;
  }

  async #readProgress(): Promise<string | null> {
    const [found] = await this.#writer.store.read([['GET', this.#key]]);
    return found as string | null;
  }
}

import type { Lease } from '@shardyard/coordination';
import { Poller } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { FencedError } from '../fenced-error.ts';
import { parseBatchReply } from './batch-reply.ts';
import {
  annotateScript,
  type CacheReadHeader,
  cacheReadScript,
  commitScript,
  hasCursorScript,
} from './cache-scripts.ts';
import { CursorChecks } from './cursor-checks.ts';
import type { StreamEntry } from './entry.ts';
import { pollStream, type ReadResult } from './poll-stream.ts';
import type { ReadyGuildList } from './ready-guild-list.ts';
import { searchableList } from './searchable-list.ts';
import { channelsOfStage, channelToWake } from './wake-ups.ts';

export interface CacheBatch {
  readonly entries: readonly StreamEntry[];
  /** The annotations that an earlier attempt at this batch has saved, by entry id. */
  readonly annotations: ReadonlyMap<string, string>;
  /** A READY guild list comes in a batch without entries. `at` is when Redis received it, in Unix milliseconds. */
  readonly guildList: (ReadyGuildList & { readonly at: number }) | undefined;
  /** The number of events since the last commit that a full broker dropped before the cache read them. */
  readonly lost: number;
  /** What `commit` needs. It moves the cache cursor to `id`. `CacheReadHeader` describes the other fields. */
  readonly end: {
    readonly id: string;
    readonly entriesRead: number;
    readonly lostTotal: number;
    readonly guildListText: string;
  };
}

/** A guild list is stored as "<entry id> <Unix milliseconds> <JSON>". */
const STORED_GUILD_LIST = /^\S+ (\d+) (.*)$/s;

/** Returns undefined for '', which means that the batch has no guild list. */
function parseGuildList(text: string): CacheBatch['guildList'] {
  const [, receivedAtMs, json] = STORED_GUILD_LIST.exec(text) ?? [];
  return json === undefined ? undefined : { ...(JSON.parse(json) as ReadyGuildList), at: Number(receivedAtMs) };
}

const toEntry = (entry: StreamEntry): StreamEntry => entry;

/**
 * Reads the events of one partition for the cache service. For each batch the service calls `next` and `annotate`,
 * applies the events, and calls `commit`. A batch that was not committed is read again, by this holder or the next.
 * `annotate` and `commit` are safe to repeat. Both throw a `FencedError` if a newer lease has taken over.
 */
export class CacheReader {
  readonly #deps: BrokerDeps;
  readonly #lease: Lease;
  readonly #keys: Readonly<Record<'stream' | 'readers' | 'annotations' | 'guildLists', string>>;
  readonly #partition: number;
  readonly #wantedTypes: string;
  readonly #poller: Poller;
  readonly #cursorChecks: CursorChecks;
  #isCaughtUp = false;

  /** If `wantedTypes` is given, other events are skipped inside Redis. */
  constructor(deps: BrokerDeps, lease: Lease, partition: number, wantedTypes?: readonly string[]) {
    const { keys } = deps;
    this.#deps = deps;
    this.#lease = lease;
    this.#keys = {
      stream: keys.stream('events', partition),
      readers: keys.readers('events', partition),
      annotations: keys.annotations(partition),
      guildLists: keys.guildLists(partition),
    };
    this.#partition = partition;
    this.#cursorChecks = new CursorChecks(deps.clock);
    this.#wantedTypes = wantedTypes ? searchableList(wantedTypes) : '';
    this.#poller = new Poller(deps, {
      channels: channelsOfStage(deps, 'appended', partition),
      doing: 'reading events',
    });
  }

  /** Whether any holder has ever moved the cache cursor. */
  async hasCursor(): Promise<boolean> {
    return (await hasCursorScript(this.#deps.redis, [this.#keys.stream])) === 1;
  }

  /** Waits for the next batch, and retries during a Redis outage. Returns undefined once the lease has ended. */
  next(): Promise<CacheBatch | undefined> {
    return pollStream(this.#poller, this.#deps.clock, this.#lease.signal, () => this.#read());
  }

  /** Saves text that handlers get together with an entry, such as the value that it replaces. The ids must rise. */
  async annotate(textsById: readonly (readonly [id: string, text: string])[]): Promise<void> {
    if (textsById.length === 0) return;
    const { stream, readers, annotations } = this.#keys;
    const args = [this.#lease.token, ...textsById.flat()];
    const isAccepted = await annotateScript(this.#deps.redis, [annotations, readers], args);
    if (!isAccepted) throw new FencedError(stream);
  }

  /** Moves the cache cursor past the batch, so that handlers can read its entries. */
  async commit({ end }: CacheBatch): Promise<void> {
    const { stream, readers, guildLists } = this.#keys;
    const args = [this.#lease.token, end.id, end.entriesRead, end.lostTotal, this.#cursorChannel, end.guildListText];
    const isAccepted = await commitScript(this.#deps.redis, [stream, readers, guildLists], args);
    if (!isAccepted) throw new FencedError(stream);
  }

  /** Call this instead of `commit` to give up a batch. `next` then reads again at once, from the cache cursor. */
  discardBatch(): void {
    this.#poller.wake();
  }

  close(): void {
    this.#poller.close();
  }

  get #cursorChannel(): string {
    return channelToWake(this.#deps, 'applied', this.#partition);
  }

  async #read(): Promise<ReadResult<CacheBatch>> {
    const { stream, readers, annotations, guildLists } = this.#keys;
    const reply = await this.#cursorChecks.read((mustCheck) => {
      const args = [this.#lease.token, this.#wantedTypes, this.#cursorChannel, mustCheck, this.#isCaughtUp ? 1 : 0];
      return cacheReadScript(this.#deps.redis, [stream, readers, annotations, guildLists], args);
    });
    if (!reply) return 'fenced';
    const {
      header,
      items: entries,
      annotations: saved,
    } = parseBatchReply<CacheReadHeader, StreamEntry>(reply, toEntry);
    const [id, entriesRead, hasMore, lostTotal, lostReported, guildListText] = header;
    this.#isCaughtUp = !hasMore;
    if (hasMore) this.#poller.wake();
    const lost = lostTotal - lostReported;
    const hasWork = entries.length > 0 || lost > 0 || guildListText !== '';
    if (!hasWork) return undefined;
    const end = { id, entriesRead, lostTotal, guildListText };
    return { entries, annotations: saved, guildList: parseGuildList(guildListText), lost, end };
  }
}

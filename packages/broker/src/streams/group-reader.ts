import type { Lease } from '@shardyard/coordination';
import { inChunks, Poller, type Script, type ScriptArgument } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { FINISHING_CONSUMER_PREFIX } from '../keys.ts';
import { MAX_IDS_PER_CALL } from '../limits.ts';
import { parseBatchReply } from './batch-reply.ts';
import { CursorChecks } from './cursor-checks.ts';
import type { AnnotatedEntry, StreamAddress, StreamEntry } from './entry.ts';
import {
  claimScript,
  type GroupReadHeader,
  groupReadScript,
  keepRunningScript,
  listOrphansScript,
  returnUnstartedScript,
} from './group-scripts.ts';
import { pollStream, type ReadResult } from './poll-stream.ts';
import { searchableList } from './searchable-list.ts';
import { UnacknowledgedEntries } from './unacknowledged-entries.ts';
import { channelsOfStream } from './wake-ups.ts';

export interface Delivery extends AnnotatedEntry {
  /** How many holders have been given the entry. If it is above 1, handlers may have started on it before. */
  readonly attempt: number;
}

export interface GroupBatch {
  readonly deliveries: readonly Delivery[];
  /** The number of events that a full broker dropped before this group had handled them. */
  readonly lost: number;
  /** How many of the lost events were pending. The trim did not record these as a loss, so the caller must. */
  readonly lostUnfinished: number;
  /** Redis's time at the read, in Unix milliseconds. Entry ids use the same clock. It is set only for interactions. */
  readonly readAt: number;
}

/** A pending entry, without its payload. */
export interface PendingEntry {
  readonly id: string;
  readonly attempt: number;
}

export interface GroupReaderOptions extends StreamAddress {
  readonly group: string;
  /** Runs just before each read. Commands that it sends share the read's round trip. */
  readonly beforeRead?: () => void;
}

const toDelivery = (entry: StreamEntry, annotation: string, attempt: number): Delivery => ({
  entry,
  annotation,
  attempt,
});

/**
 * Reads one stream in order for one consumer group. The handler service has one for each stream that it holds.
 * Events are read only up to the cache cursor. Interactions do not wait for the cache.
 */
export class GroupReader {
  readonly #deps: BrokerDeps;
  readonly #lease: Lease;
  readonly #options: GroupReaderOptions;
  readonly #keys: Readonly<Record<'stream' | 'readers' | 'annotations', string>>;
  readonly #poller: Poller;
  readonly #cursorChecks: CursorChecks;
  readonly #unacknowledged: UnacknowledgedEntries;
  #lastReceivedId = '0-0';
  /** It differs from `#lastReceivedId` only after Redis lost recent writes (as in a failover). */
  #highestReceivedId = '0-0';
  #isCaughtUp = false;

  constructor(deps: BrokerDeps, lease: Lease, options: GroupReaderOptions) {
    const { keys } = deps;
    const { kind, partition, group } = options;
    this.#deps = deps;
    this.#lease = lease;
    this.#options = options;
    this.#keys = {
      stream: keys.stream(kind, partition),
      readers: keys.readers(kind, partition),
      annotations: keys.annotations(partition),
    };
    this.#poller = new Poller(deps, { channels: channelsOfStream(deps, options), doing: 'reading events' });
    this.#cursorChecks = new CursorChecks(deps.clock);
    this.#unacknowledged = new UnacknowledgedEntries(deps, this.#keys.stream, group, lease.token);
  }

  /**
   * Waits for the next batch, and retries during a Redis outage. Returns undefined once the lease has ended.
   * `wantedTypes` is called before each read. Other events are skipped inside Redis. Undefined means all types.
   */
  next(wantedTypes: () => readonly string[] | undefined = () => undefined): Promise<GroupBatch | undefined> {
    return pollStream(this.#poller, this.#deps.clock, this.#lease.signal, () => this.#read(wantedTypes()));
  }

  /** It is safe to repeat. It needs no lease, because finished work should not run again after a takeover. */
  acknowledge(ids: readonly string[]): Promise<void> {
    return this.#unacknowledged.acknowledge(ids);
  }

  /** Gives back entries whose handlers never started, so that the next holder does not count another attempt. */
  async returnUnstarted(ids: readonly string[]): Promise<void> {
    for (const chunk of inChunks(ids, MAX_IDS_PER_CALL)) await this.#runFenced(returnUnstartedScript, chunk);
  }

  /** Keeps entries whose handlers run past the end of the lease. Later holders skip them while this instance lives. */
  async keepRunning(ids: readonly string[]): Promise<void> {
    const consumer = FINISHING_CONSUMER_PREFIX + this.#deps.instance.id;
    for (const chunk of inChunks(ids, MAX_IDS_PER_CALL)) await this.#runFenced(keepRunningScript, [consumer, ...chunk]);
  }

  /**
   * Lists orphans: entries that an instance kept with `keepRunning` before it died. While `isAnyKept` is true, more may
   * appear, so ask again later. It lists only entries up to the last id that `next` has read. If a later entry were
   * claimed, `next` would deliver it a second time.
   */
  async listOrphans(liveInstanceIds: readonly string[]): Promise<{ orphans: PendingEntry[]; isAnyKept: boolean }> {
    const reply = await this.#runFenced(listOrphansScript, [searchableList(liveInstanceIds), this.#lastReceivedId]);
    const [keepingInstanceCount, idsAndAttempts] = reply ?? [0, []];
    const orphans: PendingEntry[] = [];
    for (let index = 0; index < idsAndAttempts.length; index += 2) {
      orphans.push({ id: String(idsAndAttempts[index]), attempt: Number(idsAndAttempts[index + 1]) });
    }
    return { orphans, isAnyKept: keepingInstanceCount > 0 };
  }

  /** Claims orphans for this holder. It is safe to repeat. */
  async claim(orphans: readonly PendingEntry[]): Promise<void> {
    const idsAndAttempts = orphans.flatMap(({ id, attempt }) => [id, attempt]);
    for (const { id } of orphans) this.#unacknowledged.add(id);
    await this.#runFenced(claimScript, idsAndAttempts);
  }

  close(): void {
    this.#poller.close();
  }

  /** Runs a script whose first arguments are the group and the fencing token. After a takeover it does nothing. */
  #runFenced<Reply>(script: Script<Reply>, moreArgs: readonly ScriptArgument[]): Promise<Reply> {
    const { stream, readers } = this.#keys;
    return script(this.#deps.redis, [stream, readers], [this.#options.group, this.#lease.token, ...moreArgs]);
  }

  async #read(wantedTypes: readonly string[] | undefined): Promise<ReadResult<GroupBatch>> {
    await this.#unacknowledged.repairIfPlanned(this.#lastReceivedId);
    const expectedPending = this.#unacknowledged.count;
    this.#options.beforeRead?.();
    const { stream, readers, annotations } = this.#keys;
    const { group, kind } = this.#options;
    const types = wantedTypes ? searchableList(wantedTypes) : '';
    const args = [group, this.#lease.token, kind, types, this.#lastReceivedId, this.#highestReceivedId];
    const reply = await this.#cursorChecks.read((mustCheck) =>
      groupReadScript(this.#deps.redis, [stream, readers, annotations], [...args, mustCheck, this.#isCaughtUp ? 1 : 0]),
    );
    if (!reply) return 'fenced';

    const { header, items: deliveries } = parseBatchReply<GroupReadHeader, Delivery>(reply, toDelivery);
    const [lastId, highestId, hasMore, lost, lostUnfinished, readAt, pendingBefore] = header;
    this.#lastReceivedId = lastId;
    this.#highestReceivedId = highestId;
    this.#isCaughtUp = !hasMore;
    // If Redis has more pending entries than this holder knows of, it may have lost acknowledgements.
    // A repair sends them again, at the start of the next read.
    let isRepairPlanned = false;
    if (pendingBefore > expectedPending) isRepairPlanned = this.#unacknowledged.planRepair();
    if (hasMore || isRepairPlanned) this.#poller.wake();

    for (const { entry } of deliveries) this.#unacknowledged.add(entry.id);
    const hasWork = deliveries.length > 0 || lost > 0;
    return hasWork ? { deliveries, lost, lostUnfinished, readAt } : undefined;
  }
}

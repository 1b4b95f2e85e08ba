import type { Lease } from '@shardyard/coordination';
import type { StreamKind } from '@shardyard/protocol';
import { inChunks } from '@shardyard/redis';
import type { BrokerDeps } from '../deps.ts';
import { BATCH_LIMITS, entryAt, type StreamEntry } from './entry.ts';
import { claimScript, FINISHING, giveBackScript, IDS_PER_CALL, keepScript, orphansScript } from './hand-over.ts';
import { readScript } from './read-script.ts';
import { Unacknowledged } from './unacknowledged.ts';
import { type Attempt, WaitingRead } from './waiting-read.ts';

export interface Delivery {
  readonly entry: StreamEntry;
  /** What the cache noted about it, or ''. */
  readonly annotation: string;
  /** How many holders have been given it. Above 1, an earlier one may have started on it. */
  readonly attempt: number;
}

export interface GroupBatch {
  readonly deliveries: readonly Delivery[];
  /** Events that overflowed the broker before this group had them. */
  readonly lost: number;
  /** How many of those had been handed out before, and so were not counted by the trim that dropped them. */
  readonly lostUnfinished: number;
  /** Redis's time at the read, which is the clock of the entries' ids. Only interactions have it. */
  readonly readAt: number;
}

/** An entry that this holder owns, without its payload. */
export interface PendingEntry {
  readonly id: string;
  readonly attempt: number;
}

export interface GroupReaderOptions {
  readonly kind: StreamKind;
  readonly partition: number;
  readonly group: string;
}

/** Reads one stream for one consumer group, in order. Events wait for the cache; interactions do not. */
export class GroupReader {
  readonly #link: BrokerDeps;
  readonly #lease: Lease;
  readonly #options: GroupReaderOptions;
  readonly #keys: readonly [stream: string, readers: string, notes: string];
  readonly #waiting: WaitingRead;
  readonly #unacknowledged: Unacknowledged;
  #received = '0-0';
  /** It differs from the last one received only after Redis has gone back in time. */
  #furthest = '0-0';

  constructor(link: BrokerDeps, lease: Lease, options: GroupReaderOptions) {
    const { keys } = link;
    const { kind, partition } = options;
    this.#link = link;
    this.#lease = lease;
    this.#options = options;
    this.#keys = [keys.stream(kind, partition), keys.readers(kind, partition), keys.annotations(partition)];
    const channel = kind === 'events' ? keys.appliedChannel(partition) : keys.appendedChannel(kind, partition);
    this.#waiting = new WaitingRead(link, lease, channel);
    this.#unacknowledged = new Unacknowledged(link, this.#keys[0], options.group, lease.token);
  }

  /**
   * Waits for entries, riding out Redis outages. Returns undefined once the lease has ended.
   * `wantedTypes` is asked before each read: other events are passed over inside Redis. Undefined means all.
   */
  next(wantedTypes: () => readonly string[] | undefined = () => undefined): Promise<GroupBatch | undefined> {
    return this.#waiting.next(() => this.#read(wantedTypes()));
  }

  /** Safe to repeat. It needs no lease: work that was finished need not be done again. */
  acknowledge(ids: readonly string[]): Promise<void> {
    return this.#unacknowledged.acknowledge(ids);
  }

  /** Returns entries that were never started, so that the next holder does not take them for second attempts. */
  async returnUnstarted(ids: readonly string[]): Promise<void> {
    for (const chunk of inChunks(ids, IDS_PER_CALL)) {
      await giveBackScript(this.#link.redis, this.#keys, [this.#options.group, this.#lease.token, ...chunk]);
    }
  }

  /** Keeps entries that are still running past the end of the lease. Later holders pass them over while we live. */
  async keepRunning(ids: readonly string[]): Promise<void> {
    const args = [this.#options.group, this.#lease.token, FINISHING + this.#link.instance.id];
    for (const chunk of inChunks(ids, IDS_PER_CALL))
      await keepScript(this.#link.redis, this.#keys, [...args, ...chunk]);
  }

  /**
   * Lists what was kept by instances that are not among the live ones. Ask again later while `isAnyKept`.
   * It stays behind `next`, which would otherwise hand out the same entries once they are claimed.
   */
  async listOrphans(liveInstances: readonly string[]): Promise<{ claims: PendingEntry[]; isAnyKept: boolean }> {
    const args = [this.#options.group, this.#lease.token, ` ${liveInstances.join(' ')} `, this.#received];
    const [keepers, flat] = (await orphansScript(this.#link.redis, this.#keys, args)) ?? [0, []];
    const claims: PendingEntry[] = [];
    for (let at = 0; at < flat.length; at += 2) claims.push({ id: String(flat[at]), attempt: Number(flat[at + 1]) });
    return { claims, isAnyKept: keepers > 0 };
  }

  /** Makes orphans this holder's own. Safe to repeat. */
  async claim(claims: readonly PendingEntry[]): Promise<void> {
    const args = [this.#options.group, this.#lease.token, ...claims.flatMap(({ id, attempt }) => [id, attempt])];
    for (const { id } of claims) this.#unacknowledged.add(id);
    await claimScript(this.#link.redis, this.#keys, args);
  }

  close(): void {
    this.#waiting.close();
  }

  async #read(types: readonly string[] | undefined): Promise<Attempt<GroupBatch> | 'fenced'> {
    await this.#unacknowledged.repair(this.#received);
    const expected = this.#unacknowledged.count;
    const reply = await readScript(this.#link.redis, this.#keys, [
      this.#options.group,
      this.#lease.token,
      this.#received,
      this.#options.kind === 'events' ? 1 : 0,
      BATCH_LIMITS.count,
      BATCH_LIMITS.bytes,
      types ? ` ${types.join(' ')} ` : '',
      this.#furthest,
    ]);
    if (reply.length === 0) return 'fenced';
    const [last, furthest, more, lost, lostUnfinished, readAt, pendingBefore, fields] = reply;
    this.#received = last;
    this.#furthest = furthest;
    const mustRepair = pendingBefore > expected && this.#unacknowledged.planRepair();
    const deliveries: Delivery[] = [];
    for (let at = 0; at < fields.length; at += 7) {
      deliveries.push({
        entry: entryAt(fields, at),
        annotation: fields[at + 5] ?? '',
        attempt: Number(fields[at + 6]),
      });
    }
    for (const { entry } of deliveries) this.#unacknowledged.add(entry.id);
    const batch = { deliveries, lost, lostUnfinished, readAt };
    return { result: deliveries.length > 0 || lost > 0 ? batch : undefined, more: more === 1 || mustRepair };
  }
}

import type { Clock } from '@shardyard/async';
import { isArchivedThread, type Policy } from '@shardyard/drc';
import { GUILD_COLLECTIONS } from '@shardyard/protocol';
import type { CacheWriter } from './writer/cache-writer.ts';
import type { Command } from './writer/fenced-store.ts';
import { renewedTtls } from './writer/renewed-ttls.ts';

const GUILDS_PER_STEP = 20;
const MAX_METADATA_INTERVAL_MS = 60_000;

export interface RenewalSchedule {
  /** A guild is due this long after its last renewal. */
  readonly dueAfterMs: number;
  /** The longest time between two searches for guilds that are due. */
  readonly maxIntervalMs: number;
  /**
   * The TTL of the key that the `LossDetector` watches. It equals the shortest TTL that a guild can have left while
   * renewals run. So if renewals stop, that key expires before any guild does, and the detector notices.
   */
  readonly progressTtlSeconds: number;
}

export function renewalSchedule(policy: Policy): RenewalSchedule {
  const { minSeconds } = renewedTtls(policy);
  return {
    dueAfterMs: (minSeconds * 1000) / 4,
    maxIntervalMs: (minSeconds * 1000) / 8,
    // A guild is renewed at the latest after 1/4 + 1/8 of its TTL, which leaves 5/8.
    progressTtlSeconds: Math.ceil((minSeconds * 5) / 8),
  };
}

/** Keeps a partition's keys from expiring. Discord sends a guild once per session, which can outlast any TTL. */
export class TtlRenewer {
  readonly #writer: CacheWriter;
  readonly #clock: Clock;
  readonly #metadataIntervalMs: number;
  #metadataDueAt = 0;
  /** Becomes true each time the metadata keys are renewed, and stays true until no guild is due. */
  #mayHaveDueGuilds = false;

  constructor(writer: CacheWriter, clock: Clock) {
    this.#writer = writer;
    this.#clock = clock;
    this.#metadataIntervalMs = Math.min(
      MAX_METADATA_INTERVAL_MS,
      renewalSchedule(writer.layout.policy).maxIntervalMs / 2,
    );
  }

  /** Renews some of the keys that are due. Returns whether it should be called again at once. */
  async renewDue(): Promise<boolean> {
    if (this.#clock.now() >= this.#metadataDueAt) await this.renewMetadata();
    if (this.#mayHaveDueGuilds) this.#mayHaveDueGuilds = await renewGuilds(this.#writer, Math.round(this.#clock.now()));
    return this.#mayHaveDueGuilds;
  }

  /** The metadata keys are those that belong to no guild, such as the list of guild ids. */
  async renewMetadata(): Promise<void> {
    await renewMetadataKeys(this.#writer);
    this.#mayHaveDueGuilds = true;
    this.#metadataDueAt = this.#clock.now() + this.#metadataIntervalMs;
  }

  /** Call this after Redis has lost data, so that the next `renewDue` stores the policy again. */
  markMetadataDue(): void {
    this.#metadataDueAt = 0;
  }
}

/**
 * Renews the TTLs of some guilds that are due, and returns whether more may be due. It also removes expired threads
 * from each guild's list of channels (its channel index). It reads first and writes later, so no other write of the
 * partition may run meanwhile.
 */
export async function renewGuilds({ store, layout }: CacheWriter, now: number): Promise<boolean> {
  const { keys, policy, partition, index } = layout;

  const renewals = keys.renewals(partition);
  const dueBy = now - renewalSchedule(policy).dueAfterMs;
  const [guildIds] = (await store.read([['ZRANGEBYSCORE', renewals, '-inf', dueBy, 'LIMIT', 0, GUILDS_PER_STEP]])) as [
    string[],
  ];

  const indexes = (await store.read(guildIds.map((id) => ['HGETALL', keys.channelIndex(id)]))) as string[][];

  const commands: Command[] = [];
  const renew = (key: string, ttlSeconds: number | undefined): void => {
    if (ttlSeconds) commands.push(['EXPIRE', key, ttlSeconds]);
  };
  const archived: [guildId: string, threadId: string][] = [];
  for (const [replyIndex, guildId] of guildIds.entries()) {
    for (const resource of ['guilds', ...GUILD_COLLECTIONS] as const) {
      renew(keys.of(resource, guildId), policy.ttls[resource]);
    }
    renew(keys.memberIds(guildId), index.ttlSeconds);
    renew(keys.channelIndex(guildId), index.ttlSeconds);
    // The reply alternates between channel ids and their values in the index.
    const entries = indexes[replyIndex] ?? [];
    for (let fieldIndex = 0; fieldIndex < entries.length; fieldIndex += 2) {
      const id = entries[fieldIndex] as string;
      // The number of archived threads only grows, so they are left to expire.
      if (isArchivedThread(entries[fieldIndex + 1] as string)) archived.push([guildId, id]);
      else renew(keys.of('channels', id), policy.ttls.channels);
    }
  }
  const exists = await store.read(archived.map(([, id]) => ['EXISTS', keys.of('channels', id)]));
  for (const [replyIndex, [guildId, id]] of archived.entries()) {
    if (!exists[replyIndex]) commands.push(['HDEL', keys.channelIndex(guildId), id]);
  }
  // With XX, ZADD changes only the guilds that are still in the set.
  const markRenewed = guildIds.map((id): Command[] => [['ZADD', renewals, 'XX', now, id]]);
  await store.write([commands.map((command) => [command]), markRenewed]);
  return guildIds.length === GUILDS_PER_STEP;
}

/** Renews the keys that belong to no guild, and stores the policy for readers. */
export async function renewMetadataKeys({ store, layout }: CacheWriter): Promise<void> {
  const { keys, policy, partition, metadataKeys } = layout;
  const renewedKeys = [keys.renewals(partition), keys.loadedAt(partition), keys.guildIds, keys.loads];
  const commands: Command[] = renewedKeys.map((key) => ['EXPIRE', key, metadataKeys.ttlSeconds]);
  commands.push(['EXPIRE', keys.progress(partition), renewalSchedule(policy).progressTtlSeconds]);
  const { me: meTtlSeconds, 'unavailable-guilds': unavailableTtlSeconds } = policy.ttls;
  if (meTtlSeconds) commands.push(['EXPIRE', keys.me, meTtlSeconds]);
  if (unavailableTtlSeconds) commands.push(['EXPIRE', keys.unavailableGuilds, unavailableTtlSeconds]);
  commands.push(['SET', keys.policy, JSON.stringify(policy), 'EX', metadataKeys.ttlSeconds]);
  await store.write([commands.map((command) => [command])]);
}

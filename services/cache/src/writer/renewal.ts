import { isArchivedThread, type Policy } from '@shardyard/drc';
import { GUILD_COLLECTIONS } from '@shardyard/protocol';
import { renewedTtls } from './renewed-ttls.ts';
import type { Command } from './store.ts';
import type { CacheWriter } from './writer.ts';

const GUILDS_PER_STEP = 20;

export interface RenewalPace {
  /** How long after its last renewal a guild is due. */
  readonly dueMs: number;
  /** The longest time between two looks for guilds that are due. */
  readonly stepMs: number;
  /** In seconds: what a guild has left at worst. So a partition's progress key expires first, which gives warning. */
  readonly progressTtl: number;
}

export function renewalPace(policy: Policy): RenewalPace {
  const { minSeconds } = renewedTtls(policy);
  return {
    dueMs: (minSeconds * 1000) / 4,
    stepMs: (minSeconds * 1000) / 8,
    progressTtl: Math.ceil((minSeconds * 5) / 8),
  };
}

/**
 * Renews the TTLs of some guilds that are due. Discord sends a guild once a session, and a session can outlive any TTL.
 * It must not overlap the partition's other writes, since it tidies the index by what it has read.
 * Returns whether more may be due.
 */
export async function renewGuilds({ store, layout }: CacheWriter, now: number): Promise<boolean> {
  const { keys, policy, partition, index } = layout;

  const renewals = keys.renewals(partition);
  const dueBy = now - renewalPace(policy).dueMs;
  const [guildIds] = (await store.read([['ZRANGEBYSCORE', renewals, '-inf', dueBy, 'LIMIT', 0, GUILDS_PER_STEP]])) as [
    string[],
  ];

  const indexes = (await store.read(guildIds.map((id) => ['HGETALL', keys.channelIndex(id)]))) as string[][];

  const commands: Command[] = [];
  const renew = (key: string, ttl: number | undefined): unknown => ttl && commands.push(['EXPIRE', key, ttl]);
  const archived: [guildId: string, threadId: string][] = [];
  for (const [place, guildId] of guildIds.entries()) {
    for (const resource of ['guilds', ...GUILD_COLLECTIONS] as const) {
      renew(keys.of(resource, guildId), policy.ttls[resource]);
    }
    renew(keys.memberIds(guildId), index.ttl);
    renew(keys.channelIndex(guildId), index.ttl);
    const entries = indexes[place] ?? [];
    for (let at = 0; at < entries.length; at += 2) {
      const id = entries[at] as string;
      // Archived threads only pile up, so they are left to expire.
      if (isArchivedThread(entries[at + 1] as string)) archived.push([guildId, id]);
      else renew(keys.of('channels', id), policy.ttls.channels);
    }
  }
  const exists = await store.read(archived.map(([, id]) => ['EXISTS', keys.of('channels', id)]));
  for (const [place, [guildId, id]] of archived.entries()) {
    if (!exists[place]) commands.push(['HDEL', keys.channelIndex(guildId), id]);
  }
  const done = guildIds.map((id): Command[] => [['ZADD', renewals, 'XX', now, id]]);
  await store.write([commands.map((command) => [command]), done]);
  return guildIds.length === GUILDS_PER_STEP;
}

/** Renews the keys that belong to no guild, and tells readers the policy. */
export async function renewBooks({ store, layout }: CacheWriter): Promise<void> {
  const { keys, policy, partition, books } = layout;
  const own = [keys.renewals(partition), keys.loadedAt(partition), keys.guildIds, keys.loads];
  const commands: Command[] = own.map((key) => ['EXPIRE', key, books.ttl]);
  commands.push(['EXPIRE', keys.progress(partition), renewalPace(policy).progressTtl]);
  const { me, 'unavailable-guilds': unavailable } = policy.ttls;
  if (me) commands.push(['EXPIRE', keys.me, me]);
  if (unavailable) commands.push(['EXPIRE', keys.unavailableGuilds, unavailable]);
  commands.push(['SET', keys.policy, JSON.stringify(policy), 'EX', books.ttl]);
  await store.write([commands.map((command) => [command])]);
}

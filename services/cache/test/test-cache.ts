import { randomBytes } from 'node:crypto';
import { CacheKeys, createCache, parseAnnotation } from '@shardyard/drc';
import { GUILD_COLLECTIONS } from '@shardyard/protocol';
import { CacheWriter } from '../src/writer/cache-writer.ts';

const RESOURCES = ['channels', 'guilds', 'unavailable-guilds', 'users', 'me', 'messages', ...GUILD_COLLECTIONS];
export const BOT = { id: '7', username: 'bot' };
export const GUILD = '100';

export const user = (id, fields = {}) => ({ id, username: `user ${id}`, ...fields });
export const member = (id, fields = {}) => ({ user: user(id), roles: [], joined_at: `joined ${id}`, ...fields });
export const role = (id, permissions = 0n) => ({ id, name: `role ${id}`, permissions: String(permissions) });
export const channel = (id, fields = {}) => ({ id, type: 0, guild_id: GUILD, permission_overwrites: [], ...fields });
export const thread = (id, parent_id, fields = {}) => ({
  id,
  type: 11,
  guild_id: GUILD,
  parent_id,
  thread_metadata: { archived: false },
  ...fields,
});
export const message = (id, fields = {}) => ({
  id,
  channel_id: '10',
  guild_id: GUILD,
  author: user('1'),
  content: id,
  ...fields,
});
export const guild = (fields = {}) => ({
  id: GUILD,
  name: 'guild',
  owner_id: '1',
  member_count: 100,
  roles: [role(GUILD)],
  channels: [{ id: '10', type: 0, permission_overwrites: [] }],
  members: [member('1'), member(BOT.id)],
  ...fields,
});

/** Creates a writer and a reader that use a random key prefix, so that tests can share one Redis. */
export function createTestCache(redis, { ttls, rest, ...policyChanges } = {}) {
  const prefix = `test:${randomBytes(4).toString('hex')}`;
  const keys = new CacheKeys(prefix);
  const everything = Object.fromEntries(RESOURCES.map((name) => [name, 3_600]));
  const policy = { ttls: ttls ?? everything, fields: {}, messagesPerChannel: 50, ...policyChanges };
  const writerWith = (token, partition = 0) =>
    new CacheWriter({ redis, keys, policy, partition, token, writesWhenFull: true, maxWorkingSetLength: 100_000 });
  const writer = writerWith(1);
  let count = 0;
  const entriesOf = (events, at = Date.now()) =>
    events.map(([t, d]) => ({ id: `${at}-${count++}`, t, d: typeof d === 'string' ? d : JSON.stringify(d) }));

  /** Applies the events as one batch, and returns each one's annotation. */
  async function apply(...events) {
    const entries = entriesOf(events);
    const { annotations, phases, setAside } = await writer.plan(entries, new Map());
    if (setAside.length > 0) throw setAside[0].error;
    await writer.store.write(phases);
    return entries.map(({ id, t }) => parseAnnotation(t, new Map(annotations).get(id) ?? ''));
  }
  const storedKeys = async () => (await redis.keys(`${prefix}:*`)).map((key) => key.slice(prefix.length + 4)).sort();
  return {
    prefix,
    keys,
    writer,
    writerWith,
    entriesOf,
    apply,
    storedKeys,
    cache: createCache(redis, { prefix, rest }),
  };
}

import { readBacklog } from '@shardyard/broker';
import { createCache } from '@shardyard/drc';
import { startStack, waitFor } from '@shardyard/harness';
import { expect, vi } from 'vitest';

const INTENTS = (1 << 17) - 1;

/** Starts a simulator, a gateway with every intent, and a cache that keeps every resource. */
export async function startWorld({
  simulator = {},
  env = {},
  services = ['identify-queue', 'gateway', 'cache'],
  ...rest
} = {}) {
  const stack = await startStack({
    simulator: { guilds: 4, membersPerGuild: 6, identifyWindowMs: 50, ...simulator },
    env: {
      DISCORD_INTENTS: String(INTENTS),
      GATEWAY_LARGE_THRESHOLD: '250',
      IDENTIFY_WINDOW_MS: '50',
      CACHE_TTLS: 'presences=on',
      ...env,
    },
    services,
    ...rest,
  });
  return Object.assign(stack, { cache: createCache(stack.broker.redis) });
}

/** Waits until the broker has every event that the simulator has sent. */
export async function waitUntilStored({ simulator, broker }) {
  await simulator.gateway.ready();
  await waitFor('the gateway to store everything', async () => {
    const [gateway] = (await broker.instances()).filter(({ service }) => service === 'gateway');
    const { reports } = await broker.calls.call(gateway.id, 'status');
    const sessions = simulator.gateway.sessions().filter(({ connected }) => connected);
    const hasAll = ({ shardId, seq }) =>
      reports.gateway.shards.some(({ id, sequence }) => id === shardId && sequence === seq);
    return reports.gateway.bufferedBytes === 0 && sessions.every(hasAll);
  });
}

export const waitUntilApplied = ({ broker }) =>
  waitFor('the cache to catch up', async () =>
    (await readBacklog(broker)).groups.some(({ group, lag }) => group === 'cache' && lag === 0),
  );

export async function reportOf({ broker }) {
  const [instance] = (await broker.instances()).filter(({ service }) => service === 'cache');
  return (await broker.calls.call(instance.id, 'status')).reports.cache;
}

const omit = (value, ...names) =>
  value && Object.fromEntries(Object.entries(value).filter(([name]) => !names.includes(name)));
const byId = (items, ...extras) =>
  Object.fromEntries(items.map((item) => [item.id ?? item.user_id ?? item.user.id, omit(item, 'guild_id', ...extras)]));

function comparable({ guild, ...lists }) {
  return {
    guild: omit(guild, 'large', 'roles'),
    ...Object.fromEntries(Object.entries(lists).map(([name, items]) => [name, byId(items, 'member')])),
  };
}

async function cachedGuild(cache, id, botId) {
  const threads = [];
  // Discord sends no event when the bot loses access to a private thread, but its permissions there show it.
  for (const thread of await cache.channels.threads(id)) {
    if ((await cache.permissions.inChannel(thread.id, botId)) !== 0n) threads.push(thread);
  }
  const lists = ['roles', 'emojis', 'stickers', 'presences', 'voiceStates', 'stageInstances', 'scheduledEvents'];
  return {
    guild: await cache.guilds.get(id),
    channels: await cache.channels.list(id),
    threads,
    members: await cache.members.page(id),
    ...Object.fromEntries(await Promise.all(lists.map(async (name) => [name, await cache[name].list(id)]))),
  };
}

/**
 * Adds the voice fields that the cache claims to know, with their true values. Discord's channel objects lack them, so
 * the cache cannot know one that last changed while the channel was hidden, or before the guild was loaded.
 */
function withVoiceFields(channel, cached, voiceInfo) {
  const known = ['status', 'voice_start_time'].filter((name) => cached && name in cached);
  const cleared = { status: '', voice_start_time: null };
  const values = known.map((name) => [name, voiceInfo.get(channel.id)?.[name] ?? cleared[name]]);
  return { ...channel, ...Object.fromEntries(values) };
}

/** Fails unless the cache holds exactly the simulator's state. */
export async function expectCacheMatches({ simulator: { world }, cache }) {
  expect((await cache.guilds.ids()).toSorted()).toEqual(world.guildIds.toSorted());
  expect(await cache.me()).toMatchObject(world.botUser);
  for (const id of world.guildIds) {
    const { unavailable, ...truth } = world.visible(id);
    expect(await cache.guilds.isUnavailable(id)).toBe(unavailable);
    if (unavailable) continue;
    const cached = comparable(await cachedGuild(cache, id, world.botUser.id));
    const { voiceInfo } = world.guild(id);
    const channels = truth.channels.map((one) => withVoiceFields(one, cached.channels[one.id], voiceInfo));
    expect(cached).toEqual(comparable({ ...truth, channels }));
    // Nothing orders two guilds' events within one burst, so a shared user's own key may miss the last change.
    const users = truth.members.map(({ user }) => omit(user, 'avatar'));
    expect(await cache.users.getMany(users.map((user) => user.id))).toMatchObject(users);
  }
}

/** Waits until the cache matches the simulator. On a timeout it fails with the last difference. */
export const waitUntilCacheMatches = (stack, timeout = 45_000) =>
  vi.waitFor(() => expectCacheMatches(stack), { timeout, interval: 100 });

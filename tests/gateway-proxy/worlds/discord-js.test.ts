import { once } from 'node:events';
import { startSimulator } from '@shardyard/simulator';
import { Client, Partials } from 'discord.js';
import { expect, test, vi } from 'vitest';
import { ALL_INTENTS, lossesOf, seeds, startProxyWorld, waitUntilAcknowledged } from './proxy-world.ts';

const RESTARTS = 3;
const STEPS = 100;

const byId = (items, fieldsOf, idOf = (item) => item.id) =>
  Object.fromEntries([...items.values()].map((item) => [idOf(item), fieldsOf(item)]));

/** `apiUrl` also decides the gateway's address, because discord.js asks `/gateway/bot` for it. */
async function startClient(apiUrl, token, onTestFinished) {
  const client = new Client({ intents: ALL_INTENTS, partials: [Partials.GuildMember], rest: { api: apiUrl } });
  onTestFinished(() => client.destroy());
  await Promise.all([once(client, 'clientReady'), client.login(token)]);
  return client;
}

function stateOfGuild(guild) {
  if (!guild.available) return 'unavailable';
  const channels = guild.channels.cache;
  return {
    guild: [guild.name, guild.description, guild.ownerId],
    memberCount: guild.memberCount,
    channels: byId(
      channels.filter((channel) => !channel.isThread()),
      (channel) => [
        channel.name,
        channel.type,
        channel.parentId,
        channel.rawPosition,
        byId(channel.permissionOverwrites.cache, ({ allow, deny }) => `${allow.bitfield} ${deny.bitfield}`),
      ],
    ),
    threads: byId(
      channels.filter((channel) => channel.isThread() && !channel.archived),
      (thread) => [thread.name, thread.parentId],
    ),
    roles: byId(guild.roles.cache, (role) => [role.name, String(role.permissions.bitfield)]),
    emojis: byId(guild.emojis.cache, ({ name }) => name),
    stickers: byId(guild.stickers.cache, ({ name }) => name),
    members: byId(guild.members.cache, (member) => [
      member.nickname,
      member.communicationDisabledUntilTimestamp,
      [...member.roles.cache.keys()].filter((id) => id !== guild.id).toSorted(),
    ]),
    voiceStates: byId(
      guild.voiceStates.cache.filter(({ channelId }) => channelId),
      (state) => [state.channelId, state.selfMute],
    ),
    presences: byId(
      guild.presences.cache.filter(({ status }) => status !== 'offline'),
      ({ status }) => status,
      ({ userId }) => userId,
    ),
    stages: byId(guild.stageInstances.cache, ({ topic }) => topic),
    scheduledEvents: byId(
      guild.scheduledEvents.cache.filter((event) => event.isScheduled() || event.isActive()),
      (event) => [event.name, event.status],
    ),
  };
}

function stateOfTruth({ guild, unavailable, ...lists }) {
  if (unavailable) return 'unavailable';
  const userIdOf = (item) => item.user_id ?? item.user.id;
  return {
    guild: [guild.name, guild.description, guild.owner_id],
    memberCount: guild.member_count,
    channels: byId(lists.channels, (channel) => [
      channel.name,
      channel.type,
      channel.parent_id ?? null,
      channel.position,
      byId(channel.permission_overwrites, ({ allow, deny }) => `${allow} ${deny}`),
    ]),
    threads: byId(lists.threads, (thread) => [thread.name, thread.parent_id]),
    roles: byId(lists.roles, (role) => [role.name, role.permissions]),
    emojis: byId(lists.emojis, ({ name }) => name),
    stickers: byId(lists.stickers, ({ name }) => name),
    members: byId(
      lists.members,
      (member) => [
        member.nick ?? null,
        Date.parse(member.communication_disabled_until) || null,
        member.roles.toSorted(),
      ],
      userIdOf,
    ),
    voiceStates: byId(lists.voiceStates, (state) => [state.channel_id, state.self_mute], userIdOf),
    presences: byId(lists.presences, ({ status }) => status, userIdOf),
    stages: byId(lists.stageInstances, ({ topic }) => topic),
    scheduledEvents: byId(lists.scheduledEvents, (event) => [event.name, event.status]),
  };
}

/** discord.js keeps these when Discord removes them without an event of their own. The last test proves that. */
const KEPT_TOO_LONG = ['threads', 'stages', 'scheduledEvents'];
/** discord.js counts a repeated GUILD_MEMBER_ADD twice, and these moves can send one. */
const EXCEPT = ['repeatMemberAdd', 'addKnownUser'];

function expectClientMatches(client, { world }, outageGuildIds) {
  const expected = Object.fromEntries(world.guildIds.map((id) => [id, stateOfTruth(world.visible(id))]));
  const actual = byId(client.guilds.cache, stateOfGuild);
  for (const [guildId, state] of Object.entries(actual)) {
    // It also keeps the presence of a member who goes offline during an outage.
    for (const list of outageGuildIds.has(guildId) ? [...KEPT_TOO_LONG, 'presences'] : KEPT_TOO_LONG) {
      for (const id of Object.keys(state[list] ?? {})) if (!expected[guildId]?.[list]?.[id]) delete state[list][id];
    }
  }
  expect(actual).toEqual(expected);
}

test.for(seeds(1))("discord.js's cache equals random world %i after restarts", async (seed, { onTestFinished }) => {
  const stack = await startProxyWorld(onTestFinished, { simulator: { seed }, env: { BROKER_PARTITIONS: '4' } });
  const { simulator } = stack;
  const outageGuildIds = new Set();
  const takeSteps = (count) => {
    for (let step = 0; step < count; step++) {
      const { move, guildId } = simulator.randomStep({ except: EXCEPT });
      if (move === 'outage') outageGuildIds.add(guildId);
    }
  };
  const start = () => startClient(`${stack.env.REST_URL}/api`, simulator.token, onTestFinished);
  let client = await start();
  for (let restart = 0; restart < RESTARTS; restart++) {
    // The bot stops while these events are on their way.
    takeSteps(STEPS);
    await client.destroy();
    takeSteps(STEPS);
    const stepping = setInterval(() => takeSteps(1), 5);
    client = await start().finally(() => clearInterval(stepping));
    takeSteps(STEPS);
    await waitUntilAcknowledged(stack);
    await vi.waitFor(() => expectClientMatches(client, simulator, outageGuildIds), { timeout: 10_000 });
  }
  expect(simulator.stats.identifies).toBe(2);
  // A guild that recovers from an outage while the bot is away is counted here.
  const { 'gateway-proxy-inexact-start': _, ...otherLosses } = await lossesOf(stack);
  expect(otherLosses).toEqual({});
});

test('connected straight to Discord, discord.js is wrong where the comparison allows it', async ({
  onTestFinished,
}) => {
  const simulator = await startSimulator({ guilds: 1 });
  onTestFinished(() => simulator.close());
  const { actions, world } = simulator;
  const client = await startClient(simulator.apiUrl, simulator.token, onTestFinished);
  const [guildId] = world.guildIds;
  const [textId] = world.textChannelIds(guildId);
  const stageId = actions.createChannel(guildId, { type: 13 }).id;
  actions.createThread(textId);
  actions.setChannelHidden(textId);
  actions.startStage(guildId, stageId, 'topic');
  actions.scheduleEvent(guildId, stageId);
  actions.deleteChannel(stageId);
  const ownerId = world.guild(guildId).guild.owner_id;
  actions.addMember(guildId, ownerId);
  actions.updateGuild(guildId, { name: 'last' });
  await expect.poll(() => client.guilds.cache.get(guildId).name).toBe('last');

  const [actual, truth] = [stateOfGuild(client.guilds.cache.get(guildId)), stateOfTruth(world.visible(guildId))];
  for (const list of KEPT_TOO_LONG) expect([Object.keys(actual[list]).length, truth[list]]).toEqual([1, {}]);
  expect(actual.memberCount).toBe(truth.memberCount + 1);

  actions.setPresence(guildId, ownerId, 'idle');
  actions.setOutage(guildId);
  actions.setPresence(guildId, ownerId, 'offline');
  actions.setOutage(guildId, false);
  await once(client, 'guildAvailable');
  expect(stateOfGuild(client.guilds.cache.get(guildId)).presences[ownerId]).toBe('idle');
});

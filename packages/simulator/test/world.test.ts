import { expect, test } from 'vitest';
import { setUp } from './clients.ts';

const HIDDEN = 1 << 17;
const names = (dispatches) => dispatches.map(({ t }) => t);

test('the same seed gives the same history, and another seed gives a different one', async () => {
  const history = async (seed: number) => {
    const { sim } = await setUp({ seed });
    const steps = Array.from({ length: 200 }, () => sim.randomStep());
    return { steps, guilds: sim.world.guildIds.map((id) => sim.world.visible(id)) };
  };
  expect(await history(7)).toEqual(await history(7));
  expect(await history(7)).not.toEqual(await history(8));
});

test('random steps produce every event that a cache must handle', async () => {
  const { sim, shard } = await setUp();
  const bot = await shard();
  for (let step = 0; step < 6000; step++) sim.randomStep();
  const resources = ['GUILD', 'CHANNEL', 'THREAD', 'GUILD_ROLE', 'MESSAGE', 'STAGE_INSTANCE', 'GUILD_SCHEDULED_EVENT'];
  const others = `CHANNEL_PINS_UPDATE THREAD_LIST_SYNC THREAD_MEMBER_UPDATE THREAD_MEMBERS_UPDATE GUILD_MEMBER_ADD
    GUILD_MEMBER_UPDATE GUILD_MEMBER_REMOVE USER_UPDATE GUILD_EMOJIS_UPDATE GUILD_STICKERS_UPDATE PRESENCE_UPDATE
    VOICE_STATE_UPDATE MESSAGE_DELETE_BULK MESSAGE_REACTION_ADD MESSAGE_REACTION_REMOVE MESSAGE_REACTION_REMOVE_ALL
    MESSAGE_REACTION_REMOVE_EMOJI GUILD_SCHEDULED_EVENT_USER_ADD GUILD_SCHEDULED_EVENT_USER_REMOVE TYPING_START
    VOICE_CHANNEL_STATUS_UPDATE VOICE_CHANNEL_START_TIME_UPDATE WEBHOOKS_UPDATE`.split(/\s+/);
  const expected = [
    ...resources.flatMap((resource) => ['CREATE', 'UPDATE', 'DELETE'].map((verb) => `${resource}_${verb}`)),
    ...others,
  ];
  expect(new Set(names(await bot.drain()))).toEqual(new Set(expected));
});

test.each([1, 2, 3, 4, 5])(
  'the events of seed %i are enough to track its channels, threads and members',
  async (seed) => {
    const { sim, shard } = await setUp({ seed });
    const bot = await shard();
    const known = new Map();
    const byId = (items) => new Map(items.map((item) => [item.id ?? item.user.id, item]));
    const load = (d) =>
      known.set(d.id, { channels: byId(d.channels), threads: byId(d.threads), members: byId(d.members) });
    bot.guilds.forEach(load);
    for (let step = 0; step < 600; step++) sim.randomStep();
    for (const id of sim.world.guildIds) sim.actions.setOutage(id, false);

    for (const { t, d } of await bot.drain()) {
      const { channels, threads, members } = known.get(d.guild_id) ?? {};
      const dropThreads = (parents) => {
        for (const thread of threads.values())
          if (parents?.includes(thread.parent_id) ?? true) threads.delete(thread.id);
      };
      if (t === 'GUILD_CREATE' && !d.unavailable) load(d);
      if (t === 'GUILD_DELETE' && !d.unavailable) known.delete(d.id);
      if (t === 'CHANNEL_CREATE' || t === 'CHANNEL_UPDATE') channels.set(d.id, d);
      if (t === 'CHANNEL_DELETE') channels.delete(d.id);
      if (t === 'CHANNEL_DELETE' || (t === 'CHANNEL_UPDATE' && d.flags & HIDDEN)) dropThreads([d.id]);
      if (t === 'THREAD_CREATE' || t === 'THREAD_UPDATE') threads.set(d.id, d);
      if (t === 'THREAD_DELETE' || d.thread_metadata?.archived) threads.delete(d.id);
      if (t === 'THREAD_LIST_SYNC') dropThreads(d.channel_ids);
      if (t === 'THREAD_LIST_SYNC') for (const thread of d.threads) threads.set(thread.id, thread);
      if (/^GUILD_MEMBER_(ADD|UPDATE)/.test(t)) members.set(d.user.id, { ...members.get(d.user.id), ...d });
      if (t === 'GUILD_MEMBER_REMOVE') members.delete(d.user.id);
    }

    const summary = (guild) =>
      ['channels', 'threads', 'members'].map((kind) =>
        [...guild[kind].values()].map((one) => `${one.id ?? one.user.avatar} ${one.name ?? one.nick}`).sort(),
      );
    expect([...known.keys()].sort()).toEqual([...sim.world.guildIds].sort());
    for (const [id, guild] of known) expect(summary(guild)).toEqual(summary(sim.world.visible(id)));
  },
);

test('objects inside GUILD_CREATE have no guild_id', async () => {
  const { sim, shard, guild, channel } = await setUp();
  const voice = sim.world.visible(guild).channels.find(({ type }) => type === 2);
  sim.actions.setVoiceState(guild, sim.user.id, voice.id);
  sim.actions.setThreadMember(sim.actions.createThread(channel).id, sim.applicationId);
  const [created] = (await shard()).guilds;
  for (const kind of ['channels', 'members', 'roles', 'emojis', 'presences', 'voice_states']) {
    expect(created[kind][0], kind).not.toHaveProperty('guild_id');
  }
  expect(Object.keys(created.threads[0].member)).toEqual(['join_timestamp', 'flags']);
});

test('an outage, a recovery, a join and a removal can be told apart by their events', async () => {
  const { sim, shard, guild } = await setUp();
  const bot = await shard();
  sim.actions.setOutage(guild);
  sim.actions.updateGuild(guild, { name: 'Renamed unseen' });
  sim.actions.setOutage(guild, false);
  sim.actions.joinGuild();
  sim.actions.leaveGuild(guild);
  const events = await bot.drain();
  expect(events.map(({ t, d }) => [t, d.unavailable])).toEqual([
    ['GUILD_DELETE', true],
    ['GUILD_CREATE', false],
    ['GUILD_CREATE', undefined],
    ['GUILD_DELETE', undefined],
  ]);
  expect(events[1].d.name).toBe('Renamed unseen');
});

test('a bot that connects later gets only the current state', async () => {
  const { sim, shard, guild } = await setUp();
  const [, down, kept] = sim.world.guildIds;
  sim.actions.leaveGuild(guild);
  sim.actions.setOutage(down);
  const bot = await shard();
  expect(bot.ready.guilds.map(({ id }) => id)).toEqual([down, kept]);
  expect(bot.guilds[0]).toEqual({ id: down, unavailable: true });
  expect(sim.stats.undelivered).toBe(2);
});

test('deleting a channel or a role removes what depends on it, without more events', async () => {
  const { sim, shard, guild, channel } = await setUp();
  const role = sim.actions.createRole(guild);
  sim.actions.setRole(guild, sim.user.id, role.id);
  sim.actions.createThread(channel);
  sim.actions.scheduleEvent(guild, channel);
  sim.user.say('gone soon');
  const bot = await shard();
  sim.actions.deleteChannel(channel);
  sim.actions.deleteRole(guild, role.id);
  expect(names(await bot.drain())).toEqual(['CHANNEL_DELETE', 'GUILD_ROLE_DELETE']);
  expect(sim.world.visible(guild)).toMatchObject({ threads: [], scheduledEvents: [] });
  expect(sim.world.messages.list(channel)).toEqual([]);
  expect(sim.world.guild().members.get(sim.user.id).roles).toEqual([]);
});

test('a hidden channel is obfuscated and sends no events, and its threads are synced when it is visible again', async () => {
  const { sim, api, shard, guild, channel } = await setUp();
  const bot = await shard();
  sim.actions.setChannelHidden(channel);
  sim.user.say('secret');
  const thread = sim.actions.createThread(channel);
  expect(await bot.drain()).toMatchObject([{ t: 'CHANNEL_UPDATE', d: { name: '___hidden___', flags: HIDDEN } }]);
  expect((await api(`GET /guilds/${guild}/channels`)).body.map(({ id }) => id)).not.toContain(channel);
  expect((await api(`GET /channels/${channel}`)).body.code).toBe(50001);
  sim.actions.setChannelHidden(channel, false);
  expect(await bot.drain()).toMatchObject([
    { t: 'CHANNEL_UPDATE', d: { name: 'general', flags: 0 } },
    { t: 'THREAD_LIST_SYNC', d: { channel_ids: [channel], threads: [{ id: thread.id }] } },
  ]);
});

test('updates are partial where Discord makes them so', async () => {
  const { sim, shard, guild } = await setUp();
  sim.actions.updateMember(guild, sim.user.id, { nick: 'Kept' });
  const bot = await shard();
  sim.actions.setRole(guild, sim.user.id, sim.actions.createRole(guild).id);
  sim.actions.setPresence(guild, sim.user.id, 'idle');
  sim.user.say('hi');
  sim.actions.updateGuild(guild, { name: 'New' });
  const [, member, presence, message, update] = (await bot.drain()).map(({ d }) => d);
  expect(member).not.toHaveProperty('nick');
  expect(presence.user).toEqual({ id: sim.user.id });
  expect(message.member.nick).toBe('Kept');
  expect(message.member).not.toHaveProperty('user');
  expect(update).not.toHaveProperty('member_count');
});

test('stored messages are bounded, and a dropped one can still be replied to', async () => {
  const { sim, api, channel } = await setUp({ messagesKept: 10 });
  const [first] = Array.from({ length: 30 }, (_, n) => sim.user.say(`${n}`));
  expect(sim.world.messages.list(channel)).toHaveLength(10);
  const reply = await api(`POST /channels/${channel}/messages`, {
    content: 'x',
    message_reference: { message_id: first.id },
  });
  expect(reply.status).toBe(200);
});

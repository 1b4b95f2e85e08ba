import { ChannelType, GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { test } from 'vitest';
import { ALL_INTENTS, lossesOf, RawBot, seeds, startProxyWorld, waitUntilAcknowledged } from './proxy-world.ts';

const ROUNDS = 3;
const STEPS = 120;

const omit = (value, ...names) => Object.fromEntries(Object.entries(value).filter(([name]) => !names.includes(name)));
const byId = (items, change = (item) => item) =>
  Object.fromEntries(items.map((item) => [item.id ?? item.user_id ?? item.user.id, change(item)]));
const LISTS = ['roles', 'emojis', 'stickers', 'voice_states', 'stage_instances', 'guild_scheduled_events'];

/** Sorts a GUILD_CREATE's lists. A thread's `member` may name the thread and the bot, which Discord may leave out. */
function sorted(guild) {
  if (guild.unavailable) return guild;
  const withShortMember = (thread) =>
    thread.member ? { ...thread, member: omit(thread.member, 'id', 'user_id') } : thread;
  return {
    ...guild,
    ...Object.fromEntries([...LISTS, 'channels', 'members', 'presences'].map((name) => [name, byId(guild[name])])),
    threads: byId(guild.threads, withShortMember),
  };
}

/**
 * What must be exactly as it was. The cache saves no earlier value for presences, or for the fields that messages and
 * thread members change. Libraries report no old value from these, and the replay sets them again.
 */
function exactPart(guild, { deletedRoleIds, visibleThreadIds }) {
  if (guild.unavailable) return { unavailable: true };
  const stable = (channel) =>
    omit(channel, 'guild_id', 'last_message_id', 'last_pin_timestamp', 'message_count', 'member_count', 'member');
  // Discord sends no event when the bot loses access to a private thread.
  const threads = guild.threads.filter(
    ({ id, type }) => type !== ChannelType.PrivateThread || visibleThreadIds.has(id),
  );
  return {
    ...omit(guild, 'presences', 'large', 'unavailable', 'soundboard_sounds'),
    ...Object.fromEntries(LISTS.map((name) => [name, byId(guild[name], (item) => omit(item, 'guild_id'))])),
    channels: byId(guild.channels, stable),
    threads: byId(threads, stable),
    // A member who writes after a role was deleted is cached without that role.
    members: byId(guild.members, (member) => ({
      ...member,
      roles: member.roles.filter((id) => !deletedRoleIds.has(id)),
    })),
  };
}

function visibleAsPayload(world, id) {
  const { guild, voiceStates, stageInstances, scheduledEvents, ...lists } = world.visible(id);
  const renamed = { voice_states: voiceStates, stage_instances: stageInstances };
  return { ...guild, ...lists, ...renamed, guild_scheduled_events: scheduledEvents };
}

test.for(seeds(1))(
  'a new session gets random world %i as it was when its predecessor stopped',
  async (seed, { expect, onTestFinished }) => {
    const stack = await startProxyWorld(onTestFinished, { simulator: { seed }, env: { BROKER_PARTITIONS: '4' } });
    const { simulator } = stack;
    const { world } = simulator;
    const takeSteps = (count) => {
      for (let step = 0; step < count; step++) simulator.randomStep({ except: ['outage'] });
    };
    let bot = RawBot.identify(stack);
    await bot.guilds();
    takeSteps(STEPS);
    for (let round = 0; round < ROUNDS; round++) {
      await waitUntilAcknowledged(stack);
      await bot.stop();
      const before = world.guildIds.map((id) => visibleAsPayload(world, id));
      takeSteps(STEPS);
      const stepping = setInterval(() => takeSteps(1), 2);
      bot = RawBot.identify(stack);
      const guilds = await bot.guilds().finally(() => clearInterval(stepping));
      await waitUntilAcknowledged(stack);

      expect(Object.keys(guilds).toSorted()).toEqual(before.map(({ id }) => id).toSorted());
      const deletedRoleIds = new Set(bot.all('GUILD_ROLE_DELETE').map(({ role_id }) => role_id));
      for (const truth of before) {
        const limits = { deletedRoleIds, visibleThreadIds: new Set(truth.threads.map(({ id }) => id)) };
        const [actual, expected] = [guilds[truth.id], truth].map((guild) => exactPart(guild, limits));
        if (!truth.unavailable && bot.historyOf(truth.id).includes('left')) {
          // Of a guild that was left, the cache saves only the members that libraries need.
          const needed = [world.botUser.id, ...Object.keys(expected.voice_states), ...Object.keys(actual.members)];
          expected.members = Object.fromEntries(needed.map((id) => [id, expected.members[id]]));
        }
        expect(actual).toEqual(expected);
      }
    }
    expect(await lossesOf(stack)).toEqual({});
  },
);

test("each guild equals Discord's own GUILD_CREATE, field by field", async ({ expect, onTestFinished }) => {
  const stack = await startProxyWorld(onTestFinished, { simulator: { seed: 7 } });
  const { simulator } = stack;
  const first = RawBot.identify(stack);
  await first.guilds();
  // Without these moves the bot cannot lose a private thread, of which Discord would not tell it.
  const except = ['outage', 'threadMember', 'updateRole', 'setRole', 'deleteRole'];
  for (let step = 0; step < 600; step++) simulator.randomStep({ except });
  const { actions, world } = simulator;
  const guildId = actions.joinGuild().id;
  const stageId = actions.createChannel(guildId, { type: ChannelType.GuildStageVoice }).id;
  actions.setThreadMember(actions.createThread(world.textChannelIds(guildId)[0]).id, world.botUser.id);
  actions.startStage(guildId, stageId, 'topic');
  actions.scheduleEvent(guildId, stageId);
  actions.setVoiceState(guildId, world.guild(guildId).guild.owner_id, stageId);
  actions.setStickers(guildId, ['sticker']);
  await waitUntilAcknowledged(stack);

  for (const intents of [ALL_INTENTS, ALL_INTENTS & ~Intent.GuildMembers & ~Intent.GuildPresences]) {
    const proxied = RawBot.identify(stack, { intents });
    const actual = Object.values(await proxied.guilds());
    const direct = RawBot.identify(stack, { intents, url: simulator.gateway.url });
    const expected = Object.values(await direct.guilds());
    expect(byId(actual, sorted)).toEqual(byId(expected, sorted));
    for (const name of [...LISTS, 'threads']) expect(expected.flatMap((guild) => guild[name] ?? [])).not.toEqual([]);
    expect(proxied.ready).toMatchObject({ v: 10, user: direct.ready.user, application: direct.ready.application });
    await Promise.all([proxied.stop(), direct.stop()]);
  }
});

import { PermissionFlagsBits as Can, ChannelType } from 'discord-api-types/v10';
import { Random } from '../random.ts';
import { type Actions, actionsOn } from './actions/bound.ts';
import type { GuildState } from './guild-state.ts';
import type { World } from './world.ts';

const { GuildText, GuildVoice, GuildCategory, GuildAnnouncement, GuildStageVoice, GuildForum } = ChannelType;
const CHANNEL_TYPES = [GuildText, GuildText, GuildVoice, GuildCategory, GuildAnnouncement, GuildStageVoice, GuildForum];
const THREAD_PARENTS = [GuildText, GuildAnnouncement, GuildForum];
const EMOJIS = ['👍', '🎉', 'party:1234567890123456789'];
const SAMPLED = 200;

/** A move throws this when it finds nothing to act on. The caller then tries another move. */
const NOTHING = Symbol('nothing');

/**
 * Returns every move by name. A move is one kind of random change. The higher its weight, the more often it is picked.
 */
function movesIn(
  world: World,
  act: Actions,
  state: GuildState,
  random: Random,
): Record<string, [number, () => unknown]> {
  const one = <T>(items: Iterable<T>, suits: (item: T) => boolean = () => true): T => {
    const some: T[] = [];
    for (const item of items) if (suits(item) && some.push(item) >= SAMPLED) break;
    const picked = random.pick(some);
    if (picked === undefined) throw NOTHING;
    return picked;
  };
  const { id } = state;
  const botId = world.botUser.id;
  const isBot = (userId: string): boolean => world.core.accounts.bots.some((bot) => bot.id === userId);
  const name = (): string => random.words(2);
  const anyone = (): string => (random.chance(0.2) ? botId : one(state.members.keys()));
  const person = (): string => one(state.members.keys(), (userId) => !isBot(userId));
  const role = (): string => one(state.roles.keys(), (roleId) => roleId !== id && roleId !== state.botRoleId);
  const channel = (...types: number[]): string =>
    one(state.channels.values(), ({ type }) => types.length === 0 || types.includes(type)).id;
  const voice = (): string => channel(GuildVoice, GuildStageVoice);
  const thread = (): string => one(state.threads.keys());
  const active = (): string => one(state.threads.values(), (each) => !each.thread_metadata?.archived).id;
  const chat = (): string => (random.chance(0.2) ? active() : channel(GuildText, GuildAnnouncement));
  const message = (): [string, string] => {
    const places = [...state.channels.keys(), ...state.threads.keys()];
    const found = one(places.flatMap((channelId) => world.messages.list(channelId)));
    return [found.channel_id, found.id];
  };
  const bits = (): string =>
    String(
      [Can.ViewChannel, Can.SendMessages, Can.AddReactions].reduce(
        (all, bit) => (random.chance(0.4) ? all | bit : all),
        0n,
      ),
    );
  const overwrite = (target: string, type: number) => ({ id: target, type, allow: bits(), deny: bits() });
  const event = (): string => one(state.scheduledEvents.keys());
  const some = <T>(items: readonly T[] = []): T[] => items.filter(() => random.chance(0.7));

  return {
    joinGuild: [1, () => act.joinGuild({ unavailable: random.chance(0.2) })],
    leaveGuild: [1, () => act.leaveGuild(one([id], () => world.guildIds.length > 1))],
    outage: [1, () => act.setOutage(id, !state.unavailable)],
    updateGuild: [2, () => act.updateGuild(id, { name: name(), description: random.chance(0.5) ? name() : null })],
    emojis: [1, () => act.setEmojis(id, [...some(state.guild.emojis), `emoji_${random.hex(4)}`])],
    stickers: [1, () => act.setStickers(id, [...some(state.guild.stickers), name()])],
    createChannel: [4, () => act.createChannel(id, { type: one(CHANNEL_TYPES) })],
    updateChannel: [2, () => act.updateChannel(channel(), { name: name(), position: random.below(20) })],
    moveChannel: [1, () => act.updateChannel(channel(GuildText), { parent_id: channel(GuildCategory) })],
    overwrites: [
      2,
      () =>
        act.updateChannel(channel(), {
          permission_overwrites: some([overwrite(id, 0), overwrite(role(), 0), overwrite(anyone(), 1)]),
        }),
    ],
    hideChannel: [1, () => act.setChannelHidden(channel())],
    revealChannel: [2, () => act.setChannelHidden(channel(), false)],
    deleteChannel: [2, () => act.deleteChannel(channel())],
    createThread: [4, () => act.createThread(channel(...THREAD_PARENTS), { type: one([11, 11, 12]) })],
    updateThread: [1, () => act.updateThread(active(), { name: name() })],
    archiveThread: [2, () => act.setThreadArchived(thread(), random.chance(0.5))],
    deleteThread: [1, () => act.deleteThread(thread())],
    threadMember: [3, () => act.setThreadMember(active(), anyone(), random.chance(0.7))],
    syncThreads: [1, () => act.syncThreads(id, random.chance(0.5) ? undefined : [channel(...THREAD_PARENTS)])],
    createRole: [
      2,
      () => act.createRole(id, random.chance(0.3) ? { tags: { premium_subscriber: null } } : { name: name() }),
    ],
    updateRole: [2, () => act.updateRole(id, random.chance(0.2) ? id : role(), { permissions: bits() })],
    deleteRole: [1, () => act.deleteRole(id, role())],
    addMember: [3, () => act.addMember(id)],
    addKnownUser: [1, () => act.addMember(id, world.guild(one(world.guildIds)).guild.owner_id)],
    repeatMemberAdd: [1, () => act.addMember(id, person())],
    nickname: [2, () => act.updateMember(id, anyone(), { nick: random.chance(0.7) ? name() : null })],
    timeOut: [
      1,
      () =>
        act.updateMember(id, person(), {
          communication_disabled_until: one(['2099-01-01T00:00:00.000000+00:00', null]),
        }),
    ],
    setRole: [4, () => act.setRole(id, anyone(), role(), random.chance(0.7))],
    removeMember: [
      2,
      () =>
        act.removeMember(
          id,
          one([person()], (userId) => userId !== state.guild.owner_id),
        ),
    ],
    updateUser: [1, () => act.updateUser(anyone(), { avatar: random.hex(32) })],
    presence: [3, () => act.setPresence(id, person(), one(['online', 'idle', 'dnd', 'offline'] as const))],
    joinVoice: [2, () => act.setVoiceState(id, anyone(), voice(), { self_mute: random.chance(0.5) })],
    leaveVoice: [1, () => act.setVoiceState(id, one(state.voiceStates.keys()), null)],
    voiceStatus: [1, () => act.setVoiceStatus(voice(), name())],
    voiceStartTime: [1, () => act.setVoiceStartTime(voice(), 1_767_225_600 + random.below(1000))],
    message: [
      8,
      () => world.messages.create(world.place(chat()), world.user(person()), { fields: { content: name() } }),
    ],
    webhookMessage: [1, () => act.postByWebhook(act.createWebhook(channel(GuildText)).id, name())],
    editMessage: [2, () => act.editMessage(...message(), name())],
    unfurlLink: [1, () => act.unfurlLink(...message())],
    pin: [1, () => act.setPinned(...message(), random.chance(0.7))],
    deleteMessage: [1, () => act.deleteMessages(...message())],
    deleteMessages: [
      1,
      () => {
        const [channelId] = message();
        const ids = world.messages.list(channelId).map((each) => each.id);
        act.deleteMessages(
          channelId,
          one([ids.slice(-3)], ({ length }) => length > 1),
        );
      },
    ],
    react: [3, () => act.setReaction(...message(), one(EMOJIS), anyone())],
    unreact: [
      2,
      () => {
        const target = message();
        for (const emoji of EMOJIS) act.setReaction(...target, emoji, botId, false);
      },
    ],
    clearReactions: [1, () => act.clearReactions(...message(), random.chance(0.5) ? one(EMOJIS) : undefined)],
    typing: [1, () => act.startTyping(chat(), person())],
    startStage: [
      3,
      () => {
        const taken = [...state.stageInstances.values()].map(({ channel_id }) => channel_id);
        act.startStage(
          id,
          one([channel(GuildStageVoice)], (channelId) => !taken.includes(channelId)),
          name(),
        );
      },
    ],
    updateStage: [1, () => act.updateStage(id, one(state.stageInstances.keys()), name())],
    endStage: [1, () => act.endStage(id, one(state.stageInstances.keys()))],
    scheduleEvent: [2, () => act.scheduleEvent(id, random.chance(0.7) ? voice() : null)],
    updateScheduledEvent: [1, () => act.updateScheduledEvent(id, event(), { name: name(), status: one([2, 2, 3, 4]) })],
    deleteScheduledEvent: [1, () => act.deleteScheduledEvent(id, event())],
    subscribe: [2, () => act.setSubscribed(id, event(), state.guild.owner_id, random.chance(0.6))],
  };
}

export interface StepOptions {
  readonly guildId?: string;
  /** The moves to choose from. Their names are the values of `Step.move`. */
  readonly only?: readonly string[];
  readonly except?: readonly string[];
}

export interface Step {
  readonly move: string;
  readonly guildId: string;
}

/** Creates `sim.randomStep`, which makes one seeded, random change to the world each time it is called. */
export function randomStepper(world: World): (options?: StepOptions) => Step {
  const random = new Random(world.core.settings.seed, 6);
  const actions = actionsOn(world);
  return ({ guildId, only, except = [] } = {}) => {
    for (let attempt = 0; attempt < 1000; attempt++) {
      const state = world.guild(guildId ?? random.below(world.guildIds.length));
      const moves = movesIn(world, actions, state, random);
      const unknown = [...(only ?? []), ...except].find((move) => !Object.hasOwn(moves, move));
      if (unknown) throw new Error(`There is no move "${unknown}". There are: ${Object.keys(moves).join(', ')}.`);
      const allowed = (only ?? Object.keys(moves)).filter((move) => !except.includes(move));
      // End outages early. An unavailable guild sends no events, so the bot would otherwise miss most of the steps.
      const recovers = state.unavailable && allowed.includes('outage') && random.chance(0.3);
      const move = recovers ? 'outage' : random.pick(allowed.flatMap((each) => Array(moves[each]?.[0]).fill(each)));
      try {
        moves[move]?.[1]();
        if (move) return { move, guildId: state.id };
      } catch (error) {
        if (error !== NOTHING) throw error;
      }
    }
    throw new Error('None of the allowed moves finds anything to act on in this world.');
  };
}

import {
  ChannelType,
  GuildScheduledEventStatus,
  OverwriteType,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import { RANDOM_STREAM, Random } from '../random.ts';
import { type Actions, bindActions } from './actions/bind-actions.ts';
import type { GuildState } from './guild-state.ts';
import type { World } from './world.ts';

const { GuildText, GuildVoice, GuildCategory, GuildAnnouncement, GuildStageVoice, GuildForum } = ChannelType;
const CHANNEL_TYPES = [GuildText, GuildText, GuildVoice, GuildCategory, GuildAnnouncement, GuildStageVoice, GuildForum];
const THREAD_PARENTS = [GuildText, GuildAnnouncement, GuildForum];
const THREAD_TYPES = [ChannelType.PublicThread, ChannelType.PublicThread, ChannelType.PrivateThread];
const { Active, Completed, Canceled } = GuildScheduledEventStatus;
const EVENT_STATUSES = [Active, Active, Completed, Canceled];
const MAX_ATTEMPTS = 1000;
const EMOJIS = ['👍', '🎉', 'party:1234567890123456789'];
/** A random pick looks at no more than this many items, so that large guilds stay fast. */
const MAX_CANDIDATES = 200;

/** A move throws this when it finds nothing to act on. The caller then tries another move. */
const NO_TARGET = Symbol('nothing');

type Move = [weight: number, run: () => unknown];

/**
 * Returns every move by name. A move is one kind of random change. The higher its weight, the more often it is picked.
 */
function movesIn(world: World, actions: Actions, state: GuildState, random: Random): Record<string, Move> {
  const pick = <T>(items: Iterable<T>, isSuitable: (item: T) => boolean = () => true): T => {
    const some: T[] = [];
    for (const item of items) if (isSuitable(item) && some.push(item) >= MAX_CANDIDATES) break;
    const picked = random.pick(some);
    if (picked === undefined) throw NO_TARGET;
    return picked;
  };
  const { id } = state;
  const botId = world.botUser.id;
  const isBot = (userId: string): boolean => world.core.accounts.bots.some((bot) => bot.id === userId);
  const name = (): string => random.words(2);
  const anyone = (): string => (random.chance(0.2) ? botId : pick(state.members.keys()));
  const person = (): string => pick(state.members.keys(), (userId) => !isBot(userId));
  const role = (): string => pick(state.roles.keys(), (roleId) => roleId !== id && roleId !== state.botRoleId);
  const channel = (...types: number[]): string =>
    pick(state.channels.values(), ({ type }) => types.length === 0 || types.includes(type)).id;
  const voice = (): string => channel(GuildVoice, GuildStageVoice);
  const thread = (): string => pick(state.threads.keys());
  const activeThread = (): string => pick(state.threads.values(), (each) => !each.thread_metadata?.archived).id;
  const chatChannel = (): string => (random.chance(0.2) ? activeThread() : channel(GuildText, GuildAnnouncement));
  const message = (): [string, string] => {
    const channelIds = [...state.channels.keys(), ...state.threads.keys()];
    const found = pick(channelIds.flatMap((channelId) => world.messages.list(channelId)));
    return [found.channel_id, found.id];
  };
  const permissionBits = (): string =>
    String(
      [Permission.ViewChannel, Permission.SendMessages, Permission.AddReactions].reduce(
        (all, bit) => (random.chance(0.4) ? all | bit : all),
        0n,
      ),
    );
  const overwrite = (target: string, type: number) => ({
    id: target,
    type,
    allow: permissionBits(),
    deny: permissionBits(),
  });
  const event = (): string => pick(state.scheduledEvents.keys());
  const some = <T>(items: readonly T[] = []): T[] => items.filter(() => random.chance(0.7));

  return {
    joinGuild: [1, () => actions.joinGuild({ unavailable: random.chance(0.2) })],
    leaveGuild: [1, () => actions.leaveGuild(pick([id], () => world.guildIds.length > 1))],
    outage: [1, () => actions.setOutage(id, !state.unavailable)],
    updateGuild: [2, () => actions.updateGuild(id, { name: name(), description: random.chance(0.5) ? name() : null })],
    emojis: [1, () => actions.setEmojis(id, [...some(state.guild.emojis), `emoji_${random.hex(4)}`])],
    stickers: [1, () => actions.setStickers(id, [...some(state.guild.stickers), name()])],
    createChannel: [4, () => actions.createChannel(id, { type: pick(CHANNEL_TYPES) })],
    updateChannel: [2, () => actions.updateChannel(channel(), { name: name(), position: random.below(20) })],
    moveChannel: [1, () => actions.updateChannel(channel(GuildText), { parent_id: channel(GuildCategory) })],
    overwrites: [
      2,
      () =>
        actions.updateChannel(channel(), {
          permission_overwrites: some([
            overwrite(id, OverwriteType.Role),
            overwrite(role(), OverwriteType.Role),
            overwrite(anyone(), OverwriteType.Member),
          ]),
        }),
    ],
    hideChannel: [1, () => actions.setChannelHidden(channel())],
    revealChannel: [2, () => actions.setChannelHidden(channel(), false)],
    deleteChannel: [2, () => actions.deleteChannel(channel())],
    createThread: [4, () => actions.createThread(channel(...THREAD_PARENTS), { type: pick(THREAD_TYPES) })],
    updateThread: [1, () => actions.updateThread(activeThread(), { name: name() })],
    archiveThread: [2, () => actions.setThreadArchived(thread(), random.chance(0.5))],
    deleteThread: [1, () => actions.deleteThread(thread())],
    threadMember: [3, () => actions.setThreadMember(activeThread(), anyone(), random.chance(0.7))],
    syncThreads: [1, () => actions.syncThreads(id, random.chance(0.5) ? undefined : [channel(...THREAD_PARENTS)])],
    createRole: [
      2,
      () => actions.createRole(id, random.chance(0.3) ? { tags: { premium_subscriber: null } } : { name: name() }),
    ],
    updateRole: [2, () => actions.updateRole(id, random.chance(0.2) ? id : role(), { permissions: permissionBits() })],
    deleteRole: [1, () => actions.deleteRole(id, role())],
    addMember: [3, () => actions.addMember(id)],
    addKnownUser: [1, () => actions.addMember(id, world.guild(pick(world.guildIds)).guild.owner_id)],
    repeatMemberAdd: [1, () => actions.addMember(id, person())],
    nickname: [2, () => actions.updateMember(id, anyone(), { nick: random.chance(0.7) ? name() : null })],
    timeOut: [
      1,
      () =>
        actions.updateMember(id, person(), {
          communication_disabled_until: pick(['2099-01-01T00:00:00.000000+00:00', null]),
        }),
    ],
    setRole: [4, () => actions.setRole(id, anyone(), role(), random.chance(0.7))],
    removeMember: [
      2,
      () =>
        actions.removeMember(
          id,
          pick([person()], (userId) => userId !== state.guild.owner_id),
        ),
    ],
    updateUser: [1, () => actions.updateUser(anyone(), { avatar: random.hex(32) })],
    presence: [3, () => actions.setPresence(id, person(), pick(['online', 'idle', 'dnd', 'offline'] as const))],
    joinVoice: [2, () => actions.setVoiceState(id, anyone(), voice(), { self_mute: random.chance(0.5) })],
    leaveVoice: [1, () => actions.setVoiceState(id, pick(state.voiceStates.keys()), null)],
    voiceStatus: [1, () => actions.setVoiceStatus(voice(), name())],
    voiceStartTime: [1, () => actions.setVoiceStartTime(voice(), 1_767_225_600 + random.below(1000))],
    message: [
      8,
      () => world.messages.create(world.place(chatChannel()), world.user(person()), { fields: { content: name() } }),
    ],
    webhookMessage: [1, () => actions.postByWebhook(actions.createWebhook(channel(GuildText)).id, name())],
    editMessage: [2, () => actions.editMessage(...message(), name())],
    unfurlLink: [1, () => actions.unfurlLink(...message())],
    pin: [1, () => actions.setPinned(...message(), random.chance(0.7))],
    deleteMessage: [1, () => actions.deleteMessages(...message())],
    deleteMessages: [
      1,
      () => {
        const [channelId] = message();
        const ids = world.messages.list(channelId).map((each) => each.id);
        actions.deleteMessages(
          channelId,
          pick([ids.slice(-3)], ({ length }) => length > 1),
        );
      },
    ],
    react: [3, () => actions.setReaction(...message(), pick(EMOJIS), anyone())],
    unreact: [
      2,
      () => {
        const target = message();
        for (const emoji of EMOJIS) actions.setReaction(...target, emoji, botId, false);
      },
    ],
    clearReactions: [1, () => actions.clearReactions(...message(), random.chance(0.5) ? pick(EMOJIS) : undefined)],
    typing: [1, () => actions.startTyping(chatChannel(), person())],
    startStage: [
      3,
      () => {
        const taken = [...state.stageInstances.values()].map(({ channel_id }) => channel_id);
        actions.startStage(
          id,
          pick([channel(GuildStageVoice)], (channelId) => !taken.includes(channelId)),
          name(),
        );
      },
    ],
    updateStage: [1, () => actions.updateStage(id, pick(state.stageInstances.keys()), name())],
    endStage: [1, () => actions.endStage(id, pick(state.stageInstances.keys()))],
    scheduleEvent: [2, () => actions.scheduleEvent(id, random.chance(0.7) ? voice() : null)],
    updateScheduledEvent: [
      1,
      () => actions.updateScheduledEvent(id, event(), { name: name(), status: pick(EVENT_STATUSES) }),
    ],
    deleteScheduledEvent: [1, () => actions.deleteScheduledEvent(id, event())],
    subscribe: [2, () => actions.setSubscribed(id, event(), state.guild.owner_id, random.chance(0.6))],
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
export function createRandomStep(world: World): (options?: StepOptions) => Step {
  const random = new Random(world.core.settings.seed, RANDOM_STREAM.randomStep);
  const actions = bindActions(world);
  return ({ guildId, only, except = [] } = {}) => {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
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
        if (error !== NO_TARGET) throw error;
      }
    }
    throw new Error('None of the allowed moves finds anything to act on in this world.');
  };
}

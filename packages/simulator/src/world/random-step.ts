// Makes random changes to the simulated Discord, for tests. A "move" is one kind of change, such as creating a role.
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
function movesIn(world: World, actions: Actions, guildState: GuildState, random: Random): Record<string, Move> {
  const pick = <T>(items: Iterable<T>, isSuitable: (item: T) => boolean = () => true): T => {
    const candidates: T[] = [];
    for (const item of items) {
      if (isSuitable(item)) candidates.push(item);
      if (candidates.length >= MAX_CANDIDATES) break;
    }
    const picked = random.pick(candidates);
    if (picked === undefined) throw NO_TARGET;
    return picked;
  };
  /** Returns `item` if it is suitable. Otherwise the move is given up. */
  const onlyIf = <T>(item: T, isSuitable: (item: T) => boolean): T => pick([item], isSuitable);
  const { id: guildId } = guildState;
  const botId = world.botUser.id;
  const isBot = (userId: string): boolean => world.core.accounts.bots.some((bot) => bot.id === userId);
  const randomName = (): string => random.words(2);
  const pickMember = (): string => (random.chance(0.2) ? botId : pick(guildState.members.keys()));
  const pickPerson = (): string => pick(guildState.members.keys(), (userId) => !isBot(userId));
  const pickRole = (): string =>
    pick(guildState.roles.keys(), (roleId) => roleId !== guildId && roleId !== guildState.botRoleId);
  const pickChannel = (...types: number[]): string =>
    pick(guildState.channels.values(), ({ type }) => types.length === 0 || types.includes(type)).id;
  const pickVoiceChannel = (): string => pickChannel(GuildVoice, GuildStageVoice);
  const pickThread = (): string => pick(guildState.threads.keys());
  const pickActiveThread = (): string =>
    pick(guildState.threads.values(), (each) => !each.thread_metadata?.archived).id;
  const pickChatChannel = (): string =>
    random.chance(0.2) ? pickActiveThread() : pickChannel(GuildText, GuildAnnouncement);
  const pickMessage = (): [string, string] => {
    const channelIds = [...guildState.channels.keys(), ...guildState.threads.keys()];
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
  const pickScheduledEvent = (): string => pick(guildState.scheduledEvents.keys());
  const randomSubset = <T>(items: readonly T[] = []): T[] => items.filter(() => random.chance(0.7));

  return {
    joinGuild: [1, () => actions.joinGuild({ unavailable: random.chance(0.2) })],
    leaveGuild: [1, () => actions.leaveGuild(onlyIf(guildId, () => world.guildIds.length > 1))],
    outage: [1, () => actions.setOutage(guildId, !guildState.unavailable)],
    updateGuild: [
      2,
      () => actions.updateGuild(guildId, { name: randomName(), description: random.chance(0.5) ? randomName() : null }),
    ],
    emojis: [1, () => actions.setEmojis(guildId, [...randomSubset(guildState.guild.emojis), `emoji_${random.hex(4)}`])],
    stickers: [1, () => actions.setStickers(guildId, [...randomSubset(guildState.guild.stickers), randomName()])],
    createChannel: [4, () => actions.createChannel(guildId, { type: pick(CHANNEL_TYPES) })],
    updateChannel: [2, () => actions.updateChannel(pickChannel(), { name: randomName(), position: random.below(20) })],
    moveChannel: [1, () => actions.updateChannel(pickChannel(GuildText), { parent_id: pickChannel(GuildCategory) })],
    overwrites: [
      2,
      () =>
        actions.updateChannel(pickChannel(), {
          permission_overwrites: randomSubset([
            overwrite(guildId, OverwriteType.Role),
            overwrite(pickRole(), OverwriteType.Role),
            overwrite(pickMember(), OverwriteType.Member),
          ]),
        }),
    ],
    hideChannel: [1, () => actions.setChannelHidden(pickChannel())],
    revealChannel: [2, () => actions.setChannelHidden(pickChannel(), false)],
    deleteChannel: [2, () => actions.deleteChannel(pickChannel())],
    createThread: [4, () => actions.createThread(pickChannel(...THREAD_PARENTS), { type: pick(THREAD_TYPES) })],
    updateThread: [1, () => actions.updateThread(pickActiveThread(), { name: randomName() })],
    archiveThread: [2, () => actions.setThreadArchived(pickThread(), random.chance(0.5))],
    deleteThread: [1, () => actions.deleteThread(pickThread())],
    threadMember: [3, () => actions.setThreadMember(pickActiveThread(), pickMember(), random.chance(0.7))],
    syncThreads: [
      1,
      () => actions.syncThreads(guildId, random.chance(0.5) ? undefined : [pickChannel(...THREAD_PARENTS)]),
    ],
    createRole: [
      2,
      () =>
        actions.createRole(
          guildId,
          random.chance(0.3) ? { tags: { premium_subscriber: null } } : { name: randomName() },
        ),
    ],
    updateRole: [
      2,
      () => actions.updateRole(guildId, random.chance(0.2) ? guildId : pickRole(), { permissions: permissionBits() }),
    ],
    deleteRole: [1, () => actions.deleteRole(guildId, pickRole())],
    addMember: [3, () => actions.addMember(guildId)],
    addKnownUser: [1, () => actions.addMember(guildId, world.guild(pick(world.guildIds)).guild.owner_id)],
    repeatMemberAdd: [1, () => actions.addMember(guildId, pickPerson())],
    nickname: [
      2,
      () => actions.updateMember(guildId, pickMember(), { nick: random.chance(0.7) ? randomName() : null }),
    ],
    timeOut: [
      1,
      () =>
        actions.updateMember(guildId, pickPerson(), {
          communication_disabled_until: pick(['2099-01-01T00:00:00.000000+00:00', null]),
        }),
    ],
    setRole: [4, () => actions.setRole(guildId, pickMember(), pickRole(), random.chance(0.7))],
    removeMember: [
      2,
      () =>
        actions.removeMember(
          guildId,
          onlyIf(pickPerson(), (userId) => userId !== guildState.guild.owner_id),
        ),
    ],
    updateUser: [1, () => actions.updateUser(pickMember(), { avatar: random.hex(32) })],
    presence: [
      3,
      () => actions.setPresence(guildId, pickPerson(), pick(['online', 'idle', 'dnd', 'offline'] as const)),
    ],
    joinVoice: [
      2,
      () => actions.setVoiceState(guildId, pickMember(), pickVoiceChannel(), { self_mute: random.chance(0.5) }),
    ],
    leaveVoice: [1, () => actions.setVoiceState(guildId, pick(guildState.voiceStates.keys()), null)],
    voiceStatus: [1, () => actions.setVoiceStatus(pickVoiceChannel(), randomName())],
    voiceStartTime: [1, () => actions.setVoiceStartTime(pickVoiceChannel(), 1_767_225_600 + random.below(1000))],
    message: [
      8,
      () =>
        world.messages.create(world.locateChannel(pickChatChannel()), world.user(pickPerson()), {
          fields: { content: randomName() },
        }),
    ],
    webhookMessage: [1, () => actions.postByWebhook(actions.createWebhook(pickChannel(GuildText)).id, randomName())],
    editMessage: [2, () => actions.editMessage(...pickMessage(), randomName())],
    unfurlLink: [1, () => actions.unfurlLink(...pickMessage())],
    pin: [1, () => actions.setPinned(...pickMessage(), random.chance(0.7))],
    deleteMessage: [1, () => actions.deleteMessages(...pickMessage())],
    deleteMessages: [
      1,
      () => {
        const [channelId] = pickMessage();
        const ids = world.messages.list(channelId).map((each) => each.id);
        actions.deleteMessages(
          channelId,
          onlyIf(ids.slice(-3), ({ length }) => length > 1),
        );
      },
    ],
    react: [3, () => actions.setReaction(...pickMessage(), pick(EMOJIS), pickMember())],
    unreact: [
      2,
      () => {
        const target = pickMessage();
        for (const emoji of EMOJIS) actions.setReaction(...target, emoji, botId, false);
      },
    ],
    clearReactions: [1, () => actions.clearReactions(...pickMessage(), random.chance(0.5) ? pick(EMOJIS) : undefined)],
    typing: [1, () => actions.startTyping(pickChatChannel(), pickPerson())],
    startStage: [
      3,
      () => {
        const taken = [...guildState.stageInstances.values()].map(({ channel_id }) => channel_id);
        actions.startStage(
          guildId,
          onlyIf(pickChannel(GuildStageVoice), (channelId) => !taken.includes(channelId)),
          randomName(),
        );
      },
    ],
    updateStage: [1, () => actions.updateStage(guildId, pick(guildState.stageInstances.keys()), randomName())],
    endStage: [1, () => actions.endStage(guildId, pick(guildState.stageInstances.keys()))],
    scheduleEvent: [2, () => actions.scheduleEvent(guildId, random.chance(0.7) ? pickVoiceChannel() : null)],
    updateScheduledEvent: [
      1,
      () =>
        actions.updateScheduledEvent(guildId, pickScheduledEvent(), {
          name: randomName(),
          status: pick(EVENT_STATUSES),
        }),
    ],
    deleteScheduledEvent: [1, () => actions.deleteScheduledEvent(guildId, pickScheduledEvent())],
    subscribe: [
      2,
      () => actions.setSubscribed(guildId, pickScheduledEvent(), guildState.guild.owner_id, random.chance(0.6)),
    ],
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
      const guildState = world.guild(guildId ?? random.below(world.guildIds.length));
      const moves = movesIn(world, actions, guildState, random);
      const unknownMove = [...(only ?? []), ...except].find((move) => !Object.hasOwn(moves, move));
      if (unknownMove)
        throw new Error(`There is no move "${unknownMove}". There are: ${Object.keys(moves).join(', ')}.`);
      const allowed = (only ?? Object.keys(moves)).filter((move) => !except.includes(move));
      // End outages early. An unavailable guild sends no events, so the bot would otherwise miss most of the steps.
      const endsOutage = guildState.unavailable && allowed.includes('outage') && random.chance(0.3);
      const repeatByWeight = (moveName: string) => {
        const [weight] = moves[moveName] ?? [];
        return Array(weight).fill(moveName);
      };
      const move = endsOutage ? 'outage' : random.pick(allowed.flatMap(repeatByWeight));
      const [, runMove] = moves[move] ?? [];
      try {
        runMove?.();
        if (move) return { move, guildId: guildState.id };
      } catch (error) {
        if (error !== NO_TARGET) throw error;
      }
    }
    throw new Error('None of the allowed moves finds anything to act on in this world.');
  };
}

// Actions for threads. Each one changes the simulated Discord (the `World`) and sends the matching gateway events.
import { type APIThreadMetadata, ChannelType } from 'discord-api-types/v10';
import type { Channel, GuildState } from '../guild-state.ts';
import type { World } from '../world.ts';
import { getOrThrow } from './get-or-throw.ts';

/**
 * Discord stops counting a thread's `member_count` at this number.
 * @see https://discord.com/developers/docs/resources/channel#channel-object
 */
const MAX_MEMBER_COUNT = 50;

function requireThread(world: World, threadId: string): { state: GuildState; channel: Channel } {
  const { state: guildState, channel } = world.locateChannel(threadId);
  if (!guildState || !channel.thread_metadata) throw new Error(`Channel ${threadId} is not a thread.`);
  return { state: guildState, channel };
}

/** Creates a thread, by default a public one, and sends THREAD_CREATE if the bot can see it. */
export function createThread(world: World, parentId: string, fields: Partial<Channel> = {}): Channel {
  const { state: guildState, channel: parent } = world.locateChannel(parentId);
  if (!guildState) throw new Error('A DM cannot have threads.');
  const now = world.core.ids.timestamp();
  const channel: Channel = {
    id: world.core.ids.next(),
    type: ChannelType.PublicThread,
    guild_id: guildState.id,
    parent_id: parentId,
    owner_id: guildState.guild.owner_id,
    name: world.random.words(3),
    flags: 0,
    last_message_id: null,
    rate_limit_per_user: 0,
    message_count: 0,
    member_count: 0,
    thread_metadata: { archived: false, locked: false, auto_archive_duration: 1440, archive_timestamp: now },
    ...fields,
  };
  guildState.threads.set(channel.id, channel);
  world.registerChannel(channel.id, guildState.id);
  // In a forum, `last_message_id` is the id of the newest thread.
  if (parent.type === ChannelType.GuildForum) parent.last_message_id = channel.id;
  world.emitEventIfVisible({ state: guildState, channel }, 'THREAD_CREATE', { ...channel, newly_created: true });
  return channel;
}

export function updateThread(world: World, threadId: string, changes: Partial<Channel>): Channel {
  const { state: guildState, channel: before } = requireThread(world, threadId);
  const channel = { ...before, ...changes };
  guildState.threads.set(threadId, channel);
  world.emitEventIfVisible({ state: guildState, channel }, 'THREAD_UPDATE', channel);
  return channel;
}

export function setThreadArchived(world: World, threadId: string, archived = true): Channel {
  const before = requireThread(world, threadId).channel.thread_metadata;
  const thread_metadata = { ...before, archived, archive_timestamp: world.core.ids.timestamp() } as APIThreadMetadata;
  return updateThread(world, threadId, { thread_metadata });
}

/** Removes a thread and its messages from the state, without an event. */
export function removeThreadState(world: World, guildState: GuildState, threadId: string): void {
  guildState.threads.delete(threadId);
  guildState.threadMembers.delete(threadId);
  world.messages.dropChannel(threadId);
  world.unregisterChannel(threadId);
}

export function deleteThread(world: World, threadId: string): void {
  const location = requireThread(world, threadId);
  const { id, parent_id, type } = location.channel;
  world.emitEventIfVisible(location, 'THREAD_DELETE', { id, parent_id, type });
  removeThreadState(world, location.state, threadId);
}

/**
 * Adds or removes a thread member. If the new member is the bot, the bot also gets THREAD_CREATE and
 * THREAD_MEMBER_UPDATE.
 * @see https://discord.com/developers/docs/events/gateway-events#thread-members-update
 */
export function setThreadMember(world: World, threadId: string, userId: string, shouldBeMember = true): void {
  const location = requireThread(world, threadId);
  const { state: guildState, channel } = location;
  const member = getOrThrow(guildState.members, userId, 'member');
  const members = guildState.threadMembers.get(threadId) ?? new Map();
  if (members.has(userId) === shouldBeMember) return;
  const membership = { id: threadId, user_id: userId, join_timestamp: world.core.ids.timestamp(), flags: 0 };
  const wasVisibleToBot = world.isVisibleToBot(location);
  if (shouldBeMember) members.set(userId, membership);
  else members.delete(userId);
  guildState.threadMembers.set(threadId, members);
  channel.member_count = Math.min(members.size, MAX_MEMBER_COUNT);
  if (shouldBeMember && userId === world.botUser.id) {
    world.emitEventIfVisible(location, 'THREAD_CREATE', { ...channel, member: membership });
    world.emitEventIfVisible(location, 'THREAD_MEMBER_UPDATE', membership);
  }
  const added = { ...membership, member, presence: guildState.presences.get(userId) ?? null };
  const change = shouldBeMember ? { added_members: [added] } : { removed_member_ids: [userId] };
  const update = { id: threadId, guild_id: guildState.id, member_count: channel.member_count, ...change };
  // Joining or leaving a private thread changes whether the bot sees the thread. The bot gets the event in both cases.
  if (wasVisibleToBot || world.isVisibleToBot(location)) world.emitEvent(guildState, 'THREAD_MEMBERS_UPDATE', update);
}

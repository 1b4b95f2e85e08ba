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
  const { state, channel } = world.place(threadId);
  if (!state || !channel.thread_metadata) throw new Error(`Channel ${threadId} is not a thread.`);
  return { state, channel };
}

/** Creates a thread, by default a public one, and sends THREAD_CREATE if the bot can see it. */
export function createThread(world: World, parentId: string, fields: Partial<Channel> = {}): Channel {
  const { state, channel: parent } = world.place(parentId);
  if (!state) throw new Error('A DM cannot have threads.');
  const now = world.core.ids.timestamp();
  const channel: Channel = {
    id: world.core.ids.next(),
    type: ChannelType.PublicThread,
    guild_id: state.id,
    parent_id: parentId,
    owner_id: state.guild.owner_id,
    name: world.random.words(3),
    flags: 0,
    last_message_id: null,
    rate_limit_per_user: 0,
    message_count: 0,
    member_count: 0,
    thread_metadata: { archived: false, locked: false, auto_archive_duration: 1440, archive_timestamp: now },
    ...fields,
  };
  state.threads.set(channel.id, channel);
  world.indexChannel(channel.id, state.id);
  if (parent.type === ChannelType.GuildForum) parent.last_message_id = channel.id;
  world.emitIn({ state, channel }, 'THREAD_CREATE', { ...channel, newly_created: true });
  return channel;
}

export function updateThread(world: World, threadId: string, changes: Partial<Channel>): Channel {
  const { state, channel: before } = requireThread(world, threadId);
  const channel = { ...before, ...changes };
  state.threads.set(threadId, channel);
  world.emitIn({ state, channel }, 'THREAD_UPDATE', channel);
  return channel;
}

export function setThreadArchived(world: World, threadId: string, archived = true): Channel {
  const before = requireThread(world, threadId).channel.thread_metadata;
  const thread_metadata = { ...before, archived, archive_timestamp: world.core.ids.timestamp() } as APIThreadMetadata;
  return updateThread(world, threadId, { thread_metadata });
}

/** Removes a thread and its messages from the state, without an event. */
export function removeThreadState(world: World, state: GuildState, threadId: string): void {
  state.threads.delete(threadId);
  state.threadMembers.delete(threadId);
  world.messages.dropChannel(threadId);
  world.indexChannel(threadId, undefined);
}

export function deleteThread(world: World, threadId: string): void {
  const location = requireThread(world, threadId);
  const { id, parent_id, type } = location.channel;
  world.emitIn(location, 'THREAD_DELETE', { id, parent_id, type });
  removeThreadState(world, location.state, threadId);
}

/**
 * Adds or removes a thread member. When the bot is added, it also gets THREAD_CREATE and THREAD_MEMBER_UPDATE.
 * @see https://discord.com/developers/docs/events/gateway-events#thread-members-update
 */
export function setThreadMember(world: World, threadId: string, userId: string, present = true): void {
  const location = requireThread(world, threadId);
  const { state, channel } = location;
  const member = getOrThrow(state.members, userId, 'member');
  const members = state.threadMembers.get(threadId) ?? new Map();
  if (members.has(userId) === present) return;
  const membership = { id: threadId, user_id: userId, join_timestamp: world.core.ids.timestamp(), flags: 0 };
  const botCouldSee = world.botSees(location);
  if (present) members.set(userId, membership);
  else members.delete(userId);
  state.threadMembers.set(threadId, members);
  channel.member_count = Math.min(members.size, MAX_MEMBER_COUNT);
  if (present && userId === world.botUser.id) {
    world.emitIn(location, 'THREAD_CREATE', { ...channel, member: membership });
    world.emitIn(location, 'THREAD_MEMBER_UPDATE', membership);
  }
  const added = { ...membership, member, presence: state.presences.get(userId) ?? null };
  const change = present ? { added_members: [added] } : { removed_member_ids: [userId] };
  const update = { id: threadId, guild_id: state.id, member_count: channel.member_count, ...change };
  if (botCouldSee || world.botSees(location)) world.emit(state, 'THREAD_MEMBERS_UPDATE', update);
}

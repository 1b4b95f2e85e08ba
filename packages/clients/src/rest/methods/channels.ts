import type * as Discordeno from '@discordeno/types';
import type { BigString, Camelize } from '@discordeno/types';
import { firstIdAt } from '@shardyard/protocol';
import type * as Api from 'discord-api-types/v10';
import type { PermissionsInput } from '../permission-names.ts';
import { withQuery } from '../query.ts';
import type { Requests } from '../requests.ts';

type Channel = Camelize<Discordeno.DiscordChannel>;
type ThreadMember = Camelize<Discordeno.DiscordThreadMember & { member?: Discordeno.DiscordMemberWithUser }>;

interface Overwrite {
  /** The id of a role or a member. */
  id: BigString;
  type: Discordeno.OverwriteTypes | Api.OverwriteType;
  allow?: PermissionsInput;
  deny?: PermissionsInput;
}

type ChannelInput<Options> = Omit<Options, 'type' | 'permissionOverwrites'> & {
  type?: Discordeno.ChannelTypes | Api.ChannelType;
  permissionOverwrites?: readonly Overwrite[] | null;
};

/** The options of every new thread. */
export interface ThreadInput {
  name: string;
  /** The minutes without activity after which the thread is hidden. The default is the channel's. */
  autoArchiveDuration?: 60 | 1440 | 4320 | 10080;
  rateLimitPerUser?: number | null;
}

interface ThreadSearch {
  name?: string;
  tag?: readonly BigString[];
  tagSetting?: 'match_all' | 'match_some';
  archived?: boolean;
  sortBy?: 'relevance' | 'creation_time' | 'last_message_time' | 'archive_time';
  sortOrder?: 'asc' | 'desc';
  minId?: BigString;
  maxId?: BigString;
  limit?: number;
  offset?: number;
}

export interface ChannelMethods {
  createChannel: (
    guildId: BigString,
    options: ChannelInput<Discordeno.CreateGuildChannel>,
    reason?: string,
  ) => Promise<Channel>;
  /** Edits a channel or a thread. */
  editChannel: (
    channelId: BigString,
    options: ChannelInput<Discordeno.ModifyChannel> & { defaultForumLayout?: Discordeno.ForumLayout },
    reason?: string,
  ) => Promise<Channel>;
  /** Moves channels. With `lockPermissions`, a channel takes the overwrites of its new category. */
  editChannelPositions: (
    guildId: BigString,
    positions: readonly (Discordeno.ModifyGuildChannelPositions & { lockPermissions?: boolean | null })[],
  ) => Promise<void>;
  /** Sets the overwrite of one role or member. */
  editChannelPermissionOverrides: (channelId: BigString, overwrite: Overwrite, reason?: string) => Promise<void>;
  /** Sets a voice channel's status. Null clears it. */
  setVoiceChannelStatus: (channelId: BigString, status: string | null, reason?: string) => Promise<void>;
  startThreadWithMessage: (
    channelId: BigString,
    messageId: BigString,
    options: ThreadInput,
    reason?: string,
  ) => Promise<Channel>;
  startThreadWithoutMessage: (
    channelId: BigString,
    options: ThreadInput & {
      type: Discordeno.StartThreadWithoutMessage['type'] | Api.ThreadChannelType;
      invitable?: boolean;
    },
    reason?: string,
  ) => Promise<Channel>;
  getThreadMember: (
    channelId: BigString,
    userId: BigString,
    options?: Camelize<Api.RESTGetAPIChannelThreadMemberQuery>,
  ) => Promise<ThreadMember>;
  /** With `withMember`, the result is a page of at most 100. */
  getThreadMembers: (
    channelId: BigString,
    options?: Camelize<Api.RESTGetAPIChannelThreadMembersQuery>,
  ) => Promise<ThreadMember[]>;
  /** Gets the archived private threads that the bot is in. `before` is a thread's id, or a time in milliseconds. */
  getPrivateJoinedArchivedThreads: (
    channelId: BigString,
    options?: { before?: BigString | number; limit?: number },
  ) => Promise<Camelize<Discordeno.DiscordArchivedThreads>>;
  /** Searches a channel's threads. While Discord builds its index, the result has `retryAfter` and no `threads`. */
  searchThreads: (
    channelId: BigString,
    query?: ThreadSearch,
  ) => Promise<
    { threads: Channel[]; members: ThreadMember[]; hasMore: boolean; totalResults: number } | { retryAfter: number }
  >;
  /** Gets the ids of the only users who may accept an invite. */
  getInviteTargetUsers: (code: string) => Promise<string[]>;
  /** Sets the only users who may accept an invite. Discord applies the list in the background. */
  editInviteTargetUsers: (code: string, userIds: readonly BigString[]) => Promise<void>;
  /** Says how far Discord has come with an invite's list of users. */
  getInviteTargetUsersJobStatus: (code: string) => Promise<Camelize<Api.RESTGetAPIInviteTargetUsersJobStatusResult>>;
}

const targetUsersOf = (code: string): string => `/invites/${encodeURIComponent(code)}/target-users`;

export const channelMethods = (rest: Requests): ChannelMethods => ({
  createChannel: (guildId, body, reason) => rest.post(`/guilds/${guildId}/channels`, { body, reason }),
  // Discordeno misspells the option for a forum's layout.
  editChannel: async (channelId, { defaultFormLayout, defaultForumLayout = defaultFormLayout, ...fields }, reason) =>
    rest.patch(`/channels/${channelId}`, { body: { defaultForumLayout, ...fields }, reason }),
  // It also misspells this one.
  editChannelPositions: async (guildId, positions) =>
    rest.patch(`/guilds/${guildId}/channels`, {
      body: positions.map(({ lockPositions, ...fields }) => ({ lockPermissions: lockPositions, ...fields })),
    }),
  editChannelPermissionOverrides: async (channelId, { id, ...body }, reason) =>
    rest.put(`/channels/${channelId}/permissions/${id}`, { body, reason }),
  setVoiceChannelStatus: (channelId, status, reason) =>
    rest.put(`/channels/${channelId}/voice-status`, { body: { status }, reason }),
  startThreadWithMessage: (channelId, messageId, body, reason) =>
    rest.post(`/channels/${channelId}/messages/${messageId}/threads`, { body, reason }),
  startThreadWithoutMessage: (channelId, body, reason) => rest.post(`/channels/${channelId}/threads`, { body, reason }),
  getThreadMember: (channelId, userId, options) =>
    rest.get(withQuery(`/channels/${channelId}/thread-members/${userId}`, options)),
  getThreadMembers: (channelId, options) => rest.get(withQuery(`/channels/${channelId}/thread-members`, options)),
  async getPrivateJoinedArchivedThreads(channelId, { before, limit } = {}) {
    // Unlike the other lists of archived threads, this one is paged by id.
    const query = { before: typeof before === 'number' ? firstIdAt(before) : before, limit };
    return rest.get(withQuery(`/channels/${channelId}/users/@me/threads/archived/private`, query));
  },
  searchThreads: (channelId, query) => rest.get(withQuery(`/channels/${channelId}/threads/search`, query)),
  async getInviteTargetUsers(code) {
    const csv = await rest.makeRequest<Buffer | undefined>('GET', targetUsersOf(code));
    return csv?.toString().match(/^\d+/gm) ?? [];
  },
  async editInviteTargetUsers(code, userIds) {
    const body = new FormData();
    body.append('target_users_file', new Blob([['user_id', ...userIds].join('\n')], { type: 'text/csv' }), 'users.csv');
    await rest.put(targetUsersOf(code), { body });
  },
  getInviteTargetUsersJobStatus: (code) => rest.get(`${targetUsersOf(code)}/job-status`),
});

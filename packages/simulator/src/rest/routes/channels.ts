import { ChannelType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import { isJsonObject } from '../../core.ts';
import { createChannel, deleteChannel, updateChannel } from '../../world/actions/channels.ts';
import { createThread, setThreadMember } from '../../world/actions/threads.ts';
import type { Channel } from '../../world/guild-state.ts';
import type { World } from '../../world/world.ts';
import { ApiError, validate } from '../errors.ts';
import { textSchema } from '../message-body.ts';
import { Reply, type Route, type RouteRequest } from '../router.ts';
import { digitString, requireChannel, requireGuild, requireMessage, requirePermissions } from './request-helpers.ts';

const overwrite = z.object({
  type: z.int().min(0).max(1),
  allow: digitString.default('0'),
  deny: digitString.default('0'),
});
const channelFields = z.object({
  name: textSchema(1, 100).optional(),
  topic: textSchema(0, 1024).nullish(),
  nsfw: z.boolean().optional(),
  position: z.int().optional(),
  parent_id: digitString.nullish(),
  rate_limit_per_user: z.int().min(0).max(21_600).optional(),
  permission_overwrites: z.array(overwrite.extend({ id: digitString })).optional(),
});
const newChannel = channelFields.extend({ name: textSchema(1, 100), type: z.int().optional() });
const newThread = z.object({
  name: textSchema(1, 100),
  type: z.int().min(ChannelType.AnnouncementThread).max(ChannelType.PrivateThread).default(ChannelType.PrivateThread),
});
const threadState = z.object({ archived: z.boolean().optional(), locked: z.boolean().optional() });

/**
 * The routes that read and change channels, permission overwrites and threads.
 * @see https://discord.com/developers/docs/resources/channel
 */
export function channelRoutes(world: World): Route[] {
  function guildChannel(request: RouteRequest, needed: bigint, neededInThread = needed): Channel {
    const location = requireChannel(world, request);
    if (!location.state) throw new ApiError(403, 50003, 'Cannot execute action on a DM channel');
    requirePermissions(world, request, location, location.channel.thread_metadata ? neededInThread : needed);
    return location.channel;
  }

  function edit(request: RouteRequest): Channel {
    const { id, thread_metadata: before } = guildChannel(request, Permission.ManageChannels, Permission.ManageThreads);
    const changes = validate(channelFields, request.body);
    if (!before) return updateChannel(world, id, changes);
    const thread_metadata = { ...before, ...validate(threadState, request.body) };
    if (before.archived && thread_metadata.archived) throw new ApiError(400, 50083, 'Thread is archived');
    return updateChannel(world, id, { ...changes, thread_metadata });
  }

  function setOverwrite(request: RouteRequest, shouldExist: boolean): void {
    const { id, permission_overwrites = [] } = guildChannel(request, Permission.ManageRoles);
    const target = validate(digitString, request.params.overwrite, ['overwrite_id']);
    const others = permission_overwrites.filter((entry) => entry.id !== target);
    const added = shouldExist ? [{ id: target, ...validate(overwrite, request.body) }] : [];
    updateChannel(world, id, { permission_overwrites: [...others, ...added] });
  }

  /**
   * Starts a thread. A thread that starts from a message is public, and has the same id as that message.
   * @see https://discord.com/developers/docs/resources/channel#start-thread-from-message
   */
  function startThread(request: RouteRequest): Reply {
    const requested = validate(newThread, request.body);
    const source = request.params.message
      ? { id: requireMessage(world, request).id, type: ChannelType.PublicThread }
      : undefined;
    const fields = { ...requested, ...source, owner_id: request.account.id };
    const isPrivate = fields.type === ChannelType.PrivateThread;
    const parent = guildChannel(request, isPrivate ? Permission.CreatePrivateThreads : Permission.CreatePublicThreads);
    // Categories, voice channels and threads cannot have threads. They are the channels without a `topic` field.
    if (parent.topic === undefined) throw new ApiError(400, 50024, 'Cannot execute action on this channel type');
    if (source && world.findChannel(source.id)) throw new ApiError(400, 160004, 'This message already has a thread');
    const thread = createThread(world, parent.id, fields);
    setThreadMember(world, thread.id, request.account.id);
    return new Reply(201, thread);
  }

  return [
    {
      on: 'POST /guilds/:guild/channels',
      handle(request) {
        const { id } = requireGuild(world, request, Permission.ManageChannels);
        return new Reply(201, createChannel(world, id, validate(newChannel, request.body)));
      },
    },
    {
      on: 'GET /channels/:channel',
      bucket: 'readChannel',
      handle: (request) => requireChannel(world, request).channel,
    },
    {
      on: 'PATCH /channels/:channel',
      bucket: 'editChannel',
      hiddenBucket: ({ body }) =>
        isJsonObject(body) && ('name' in body || 'topic' in body) ? 'renameChannel' : undefined,
      handle: edit,
    },
    {
      on: 'DELETE /channels/:channel',
      handle: (request) =>
        deleteChannel(world, guildChannel(request, Permission.ManageChannels, Permission.ManageThreads).id),
    },
    { on: 'PUT /channels/:channel/permissions/:overwrite', handle: (request) => setOverwrite(request, true) },
    { on: 'DELETE /channels/:channel/permissions/:overwrite', handle: (request) => setOverwrite(request, false) },
    { on: 'POST /channels/:channel/threads', handle: startThread },
    { on: 'POST /channels/:channel/messages/:message/threads', handle: startThread },
  ];
}

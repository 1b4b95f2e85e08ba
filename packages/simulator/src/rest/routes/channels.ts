import { AuditLogEvent, OverwriteType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import { isJsonObject } from '../../core.ts';
import { createChannel, deleteChannel, updateChannel } from '../../world/actions/channels.ts';
import type { Channel } from '../../world/guild-state.ts';
import type { World } from '../../world/world.ts';
import { validate } from '../errors.ts';
import { textSchema } from '../message-body.ts';
import { Reply, type Route, type RouteRequest } from '../router.ts';
import {
  audit,
  digitString,
  guildRoute,
  requireChannel,
  requireGuildChannel,
  requirePermissions,
} from './request-helpers.ts';
import { auditedThreadFields, editThread } from './threads.ts';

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

function auditedFields({ name, type, topic, nsfw, rate_limit_per_user, permission_overwrites }: Channel): object {
  return { name, type, topic, nsfw, rate_limit_per_user, permission_overwrites };
}

/**
 * The routes that read and change channels and permission overwrites.
 * @see https://discord.com/developers/docs/resources/channel
 */
export function channelRoutes(world: World): Route[] {
  function edit(request: RouteRequest): Channel {
    const location = requireGuildChannel(world, request);
    const { channel: before, state: guildState } = location;
    if (before.thread_metadata) return editThread(world, request, location);
    requirePermissions(world, request, location, Permission.ManageChannels);
    const channel = updateChannel(world, before.id, validate(channelFields, request.body));
    const details = { targetId: channel.id, before: auditedFields(before), after: auditedFields(channel) };
    audit(world, request, guildState.id, AuditLogEvent.ChannelUpdate, details);
    return channel;
  }

  function remove(request: RouteRequest): Channel {
    const location = requireGuildChannel(world, request);
    const { channel, state: guildState } = location;
    const isThread = channel.thread_metadata !== undefined;
    requirePermissions(world, request, location, isThread ? Permission.ManageThreads : Permission.ManageChannels);
    deleteChannel(world, channel.id);
    const details = { targetId: channel.id, before: isThread ? auditedThreadFields(channel) : auditedFields(channel) };
    audit(world, request, guildState.id, isThread ? AuditLogEvent.ThreadDelete : AuditLogEvent.ChannelDelete, details);
    return channel;
  }

  function setOverwrite(request: RouteRequest, shouldExist: boolean): void {
    const { channel, state: guildState } = requireGuildChannel(world, request, Permission.ManageRoles);
    const { id: targetId, permission_overwrites = [] } = channel;
    const id = validate(digitString, request.params.overwrite, ['overwrite_id']);
    const before = permission_overwrites.find((entry) => entry.id === id);
    const after = shouldExist ? { id, ...validate(overwrite, request.body) } : undefined;
    const others = permission_overwrites.filter((entry) => entry !== before);
    updateChannel(world, targetId, { permission_overwrites: after ? [...others, after] : others });
    const { ChannelOverwriteCreate, ChannelOverwriteUpdate, ChannelOverwriteDelete } = AuditLogEvent;
    const typeIfSet = before ? ChannelOverwriteUpdate : ChannelOverwriteCreate;
    const options = { id, type: String((after ?? before)?.type ?? OverwriteType.Role) };
    if (!before && !after) return;
    audit(world, request, guildState.id, after ? typeIfSet : ChannelOverwriteDelete, {
      targetId,
      before,
      after,
      options,
    });
  }

  return [
    guildRoute(world, 'POST', '/channels', Permission.ManageChannels, ({ id }, request) => {
      const channel = createChannel(world, id, validate(newChannel, request.body));
      audit(world, request, id, AuditLogEvent.ChannelCreate, { targetId: channel.id, after: auditedFields(channel) });
      return new Reply(201, channel);
    }),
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
    { on: 'DELETE /channels/:channel', handle: remove },
    { on: 'PUT /channels/:channel/permissions/:overwrite', handle: (request) => setOverwrite(request, true) },
    { on: 'DELETE /channels/:channel/permissions/:overwrite', handle: (request) => setOverwrite(request, false) },
  ];
}

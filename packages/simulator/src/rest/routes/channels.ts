import { PermissionFlagsBits as Can, ChannelType } from 'discord-api-types/v10';
import { z } from 'zod';
import { isJsonObject } from '../../core.ts';
import { createChannel, deleteChannel, updateChannel } from '../../world/actions/channels.ts';
import { createThread, setThreadMember } from '../../world/actions/threads.ts';
import type { Channel } from '../../world/guild-state.ts';
import type { World } from '../../world/world.ts';
import { checked, Refusal } from '../errors.ts';
import { text } from '../message-body.ts';
import { type Call, Reply, type Route } from '../router.ts';
import { demand, digits, guildOf, messageOf, placeOf } from './access.ts';

const overwrite = z.object({ type: z.int().min(0).max(1), allow: digits.default('0'), deny: digits.default('0') });
const channelFields = z.object({
  name: text(1, 100).optional(),
  topic: text(0, 1024).nullish(),
  nsfw: z.boolean().optional(),
  position: z.int().optional(),
  parent_id: digits.nullish(),
  rate_limit_per_user: z.int().min(0).max(21_600).optional(),
  permission_overwrites: z.array(overwrite.extend({ id: digits })).optional(),
});
const newChannel = channelFields.extend({ name: text(1, 100), type: z.int().optional() });
const newThread = z.object({ name: text(1, 100), type: z.int().min(10).max(12).default(ChannelType.PrivateThread) });
const threadState = z.object({ archived: z.boolean().optional(), locked: z.boolean().optional() });

/**
 * The routes that read and change channels, permission overwrites and threads.
 * @see https://discord.com/developers/docs/resources/channel
 */
export function channelRoutes(world: World): Route[] {
  function guildChannel(call: Call, needed: bigint, neededInThread = needed): Channel {
    const place = placeOf(world, call);
    if (!place.state) throw new Refusal(403, 50003, 'Cannot execute action on a DM channel');
    demand(world, call, place, place.channel.thread_metadata ? neededInThread : needed);
    return place.channel;
  }

  function edit(call: Call): Channel {
    const { id, thread_metadata: before } = guildChannel(call, Can.ManageChannels, Can.ManageThreads);
    const changes = checked(channelFields, call.body);
    if (!before) return updateChannel(world, id, changes);
    const thread_metadata = { ...before, ...checked(threadState, call.body) };
    if (before.archived && thread_metadata.archived) throw new Refusal(400, 50083, 'Thread is archived');
    return updateChannel(world, id, { ...changes, thread_metadata });
  }

  function setOverwrite(call: Call, present: boolean): void {
    const { id, permission_overwrites = [] } = guildChannel(call, Can.ManageRoles);
    const target = checked(digits, call.params.overwrite, ['overwrite_id']);
    const others = permission_overwrites.filter((one) => one.id !== target);
    const added = present ? [{ id: target, ...checked(overwrite, call.body) }] : [];
    updateChannel(world, id, { permission_overwrites: [...others, ...added] });
  }

  /**
   * Starts a thread. A thread that starts from a message is public, and has the same id as that message.
   * @see https://discord.com/developers/docs/resources/channel#start-thread-from-message
   */
  function startThread(call: Call): Reply {
    const asked = checked(newThread, call.body);
    const source = call.params.message ? { id: messageOf(world, call).id, type: ChannelType.PublicThread } : undefined;
    const fields = { ...asked, ...source, owner_id: call.account.id };
    const secret = fields.type === ChannelType.PrivateThread;
    const parent = guildChannel(call, secret ? Can.CreatePrivateThreads : Can.CreatePublicThreads);
    if (parent.topic === undefined) throw new Refusal(400, 50024, 'Cannot execute action on this channel type');
    if (source && world.findChannel(source.id)) throw new Refusal(400, 160004, 'This message already has a thread');
    const thread = createThread(world, parent.id, fields);
    setThreadMember(world, thread.id, call.account.id);
    return new Reply(201, thread);
  }

  return [
    {
      on: 'POST /guilds/:guild/channels',
      handle(call) {
        const { id } = guildOf(world, call, Can.ManageChannels);
        return new Reply(201, createChannel(world, id, checked(newChannel, call.body)));
      },
    },
    { on: 'GET /channels/:channel', bucket: 'readChannel', handle: (call) => placeOf(world, call).channel },
    {
      on: 'PATCH /channels/:channel',
      bucket: 'editChannel',
      hiddenBucket: ({ body }) =>
        isJsonObject(body) && ('name' in body || 'topic' in body) ? 'renameChannel' : undefined,
      handle: edit,
    },
    {
      on: 'DELETE /channels/:channel',
      handle: (call) => deleteChannel(world, guildChannel(call, Can.ManageChannels, Can.ManageThreads).id),
    },
    { on: 'PUT /channels/:channel/permissions/:overwrite', handle: (call) => setOverwrite(call, true) },
    { on: 'DELETE /channels/:channel/permissions/:overwrite', handle: (call) => setOverwrite(call, false) },
    { on: 'POST /channels/:channel/threads', handle: startThread },
    { on: 'POST /channels/:channel/messages/:message/threads', handle: startThread },
  ];
}

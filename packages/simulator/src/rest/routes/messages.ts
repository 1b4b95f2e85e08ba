import {
  type APIMessage,
  AuditLogEvent,
  ChannelType,
  MessageFlags,
  MessageType,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import { z } from 'zod';
import { RecentMap } from '../../records/recent-map.ts';
import { clearReactions, setReaction } from '../../world/actions/messages.ts';
import { setThreadArchived, setThreadMember } from '../../world/actions/threads.ts';
import type { ChannelLocation } from '../../world/guild-state.ts';
import { isEphemeral } from '../../world/messages.ts';
import { createdAt } from '../../world/snowflakes.ts';
import type { World } from '../../world/world.ts';
import type { BucketName } from '../bucket-table.ts';
import { ApiError, invalidFormBody, validate, wrongChannelType } from '../errors.ts';
import { type MessageBody, parseMessageBody } from '../message-body.ts';
import { PublishedEdits } from '../published-edits.ts';
import type { Reply, Route, RouteRequest } from '../router.ts';
import {
  asSeenByCaller,
  audit,
  digitString,
  queryId,
  queryLimit,
  requireChannel,
  requireMessage,
  requirePermissions,
  requireUnarchived,
} from './request-helpers.ts';

const TWO_WEEKS_MS = 14 * 86_400_000;
const NEW_MESSAGE_MS = 10_000;
const MESSAGES = '/channels/:channel/messages';
const bulkDelete = z.object({ messages: z.array(digitString).min(2).max(100) });

/** Returns the fields that make a message a reply, if its body has a `message_reference`. */
function replyFields(
  world: World,
  { channel, state: guildState }: ChannelLocation,
  { reference }: MessageBody,
): Partial<APIMessage> {
  if (!reference) return {};
  const { message_id } = reference;
  const target = world.messages.get(channel.id, message_id);
  if (!target && !world.messages.existsButNotStored(message_id)) {
    if (reference.fail_if_not_exists === false) return {};
    throw invalidFormBody({ path: ['message_reference'], message: 'Unknown message' });
  }
  return {
    type: MessageType.Reply,
    message_reference: { type: 0, message_id, channel_id: channel.id, guild_id: guildState?.id },
    referenced_message: target && { ...target, referenced_message: undefined },
  };
}

/**
 * The routes for messages and reactions.
 * @see https://discord.com/developers/docs/resources/message
 */
export function messageRoutes(world: World): Route[] {
  const { core, messages } = world;
  const byNonce = new RecentMap<{ message: APIMessage; createdAtMs: number }>(core.settings.messagesKept);
  const publishedEdits = new PublishedEdits(core);
  const ageOf = (id: string): number => core.ids.unixMs() - createdAt(id);
  const messageExists = (request: RouteRequest): boolean =>
    messages.get(request.params.channel ?? '', request.params.message ?? '') !== undefined ||
    messages.existsButNotStored(request.params.message ?? '');

  /** A message in a thread adds its author, and each member whom it mentions and who can view the parent channel. */
  function joinThread({ state: guildState, channel }: ChannelLocation, { author, mentions }: APIMessage): void {
    for (const { id } of [author, ...mentions]) {
      const held = guildState ? world.permissions(guildState.id, id, channel.parent_id ?? '') : 0n;
      if (held & Permission.ViewChannel) setThreadMember(world, channel.id, id);
    }
  }

  function create(request: RouteRequest): APIMessage {
    const location = requireChannel(world, request);
    const thread = location.channel.thread_metadata;
    requirePermissions(world, request, location, thread ? Permission.SendMessagesInThreads : Permission.SendMessages);
    if (location.channel.last_message_id === undefined) {
      throw new ApiError(400, 50008, 'Cannot send messages in a non-text channel');
    }
    const body = parseMessageBody(core, request.body, request);
    const nonceKey = body.fields.nonce === undefined ? undefined : `${request.account.id}:${body.fields.nonce}`;
    const earlier = nonceKey && body.enforceNonce ? byNonce.get(nonceKey) : undefined;
    if (earlier && core.clock.now() - earlier.createdAtMs < core.settings.nonceWindowMs) {
      core.stats.nonceRepeats++;
      return earlier.message;
    }
    Object.assign(body.fields, replyFields(world, location, body));
    const held =
      location.state && thread?.locked && world.permissions(location.state.id, request.account.id, location.channel.id);
    if (held && !(held & Permission.ManageThreads)) throw new ApiError(403, 160005, 'Thread is locked');
    if (thread?.archived) setThreadArchived(world, location.channel.id, false);
    // Unarchiving replaces the thread's object, so a thread is looked up again.
    const currentLocation = thread ? world.locateChannel(location.channel.id) : location;
    const message = messages.create(currentLocation, request.account.user, body);
    if (thread) joinThread(currentLocation, message);
    if (nonceKey) byNonce.set(nonceKey, { message, createdAtMs: core.clock.now() });
    return message;
  }

  function list(request: RouteRequest): APIMessage[] {
    const location = requireChannel(world, request, Permission.ReadMessageHistory);
    const [before, after] = [queryId(request, 'before'), queryId(request, 'after')];
    const limit = queryLimit(request, 50, 100);
    const matching = messages
      .list(location.channel.id)
      .filter(
        (message) =>
          !isEphemeral(message) && BigInt(message.id) > (after ?? -1n) && BigInt(message.id) < (before ?? 2n ** 64n),
      );
    const page = after === undefined ? matching.slice(-limit) : matching.slice(0, limit);
    return page.reverse().map((message) => asSeenByCaller(world, request, location, message));
  }

  function publish(request: RouteRequest): APIMessage {
    const location = requireChannel(world, request, Permission.SendMessages);
    const before = requireMessage(world, request);
    const flags = before.flags ?? 0;
    if (location.channel.type !== ChannelType.GuildAnnouncement) {
      throw wrongChannelType();
    }
    if (before.author.id !== request.account.id)
      requirePermissions(world, request, location, Permission.ManageMessages);
    if (flags & MessageFlags.Crossposted) throw new ApiError(400, 40033, 'This message has already been crossposted.');
    return messages.update(location, before, { fields: { flags: flags | MessageFlags.Crossposted } });
  }

  function edit(request: RouteRequest): APIMessage | Reply {
    const location = requireChannel(world, request);
    const before = requireMessage(world, request);
    if (before.author.id !== request.account.id) {
      throw new ApiError(403, 50005, 'Cannot edit a message authored by another user');
    }
    requireUnarchived(location);
    const draft = parseMessageBody(core, request.body, { files: request.files, before });
    return publishedEdits.refuse(before) ?? messages.update(location, before, draft);
  }

  function remove(request: RouteRequest): void {
    const location = requireChannel(world, request);
    const id = request.params.message ?? '';
    const isCallersMessage =
      !messages.existsButNotStored(id) && requireMessage(world, request).author.id === request.account.id;
    if (!isCallersMessage) requirePermissions(world, request, location, Permission.ManageMessages);
    // Discord adds no entry to the audit log when a bot deletes a single message.
    messages.delete(location, id);
  }

  /**
   * Deletes 2 to 100 messages, none of which may be older than two weeks.
   * @see https://discord.com/developers/docs/resources/message#bulk-delete-messages
   */
  function removeMany(request: RouteRequest): void {
    const location = requireChannel(world, request, Permission.ManageMessages);
    const ids = validate(bulkDelete, request.body).messages;
    if (new Set(ids).size < ids.length) throw invalidFormBody({ path: ['messages'], message: 'Ids must be distinct.' });
    if (ids.some((id) => ageOf(id) > TWO_WEEKS_MS)) {
      throw new ApiError(400, 50034, 'You can only bulk delete messages that are under 14 days old.');
    }
    messages.delete(location, ids);
    const details = { targetId: location.channel.id, options: { count: String(ids.length) } };
    if (location.state) audit(world, request, location.state.id, AuditLogEvent.MessageBulkDelete, details);
  }

  /** Picks the bucket for Delete Message. Library authors report that Discord's limit depends on the message's age. */
  function deleteBucket(request: RouteRequest): BucketName {
    const ageMs = messageExists(request) ? ageOf(request.params.message ?? '') : 0;
    if (ageMs < NEW_MESSAGE_MS) return 'deleteNewMessage';
    return ageMs <= TWO_WEEKS_MS ? 'deleteMessage' : 'deleteOldMessage';
  }

  const reactionRoute = (
    method: string,
    subpath: string,
    needed: bigint,
    act: (request: RouteRequest, channel: string, id: string) => void,
  ): Route => ({
    on: `${method} ${MESSAGES}/:message/reactions${subpath}`,
    bucket: 'reactions',
    handle(request) {
      const location = requireChannel(world, request, needed);
      requireUnarchived(location);
      if (!messages.existsButNotStored(request.params.message ?? '')) {
        act(request, location.channel.id, requireMessage(world, request).id);
      }
    },
  });
  const react = (shouldAdd: boolean) => (request: RouteRequest, channelId: string, messageId: string) => {
    const { emoji = '', user = request.account.id } = request.params;
    const isWithinLimit = setReaction(world, channelId, messageId, emoji, user, shouldAdd);
    if (!isWithinLimit) {
      throw new ApiError(400, 30010, 'Maximum number of reactions reached (20)');
    }
  };

  return [
    { on: `POST ${MESSAGES}`, bucket: 'createMessage', handle: create },
    { on: `GET ${MESSAGES}`, bucket: 'readMessages', handle: list },
    {
      on: `GET ${MESSAGES}/:message`,
      bucket: 'readMessages',
      handle: (request) =>
        asSeenByCaller(
          world,
          request,
          requireChannel(world, request, Permission.ReadMessageHistory),
          requireMessage(world, request),
        ),
    },
    { on: `PATCH ${MESSAGES}/:message`, bucket: 'editMessage', handle: edit },
    { on: `POST ${MESSAGES}/:message/crosspost`, handle: publish },
    { on: `DELETE ${MESSAGES}/:message`, bucket: deleteBucket, handle: remove },
    { on: `POST ${MESSAGES}/bulk-delete`, bucket: 'bulkDelete', handle: removeMany },
    reactionRoute('PUT', '/:emoji/@me', Permission.AddReactions, react(true)),
    reactionRoute('DELETE', '/:emoji/@me', 0n, react(false)),
    reactionRoute('DELETE', '/:emoji/:user', Permission.ManageMessages, react(false)),
    reactionRoute('DELETE', '/:emoji', Permission.ManageMessages, (request, channelId, id) =>
      clearReactions(world, channelId, id, request.params.emoji),
    ),
    reactionRoute('DELETE', '', Permission.ManageMessages, (_, channelId, id) => clearReactions(world, channelId, id)),
    {
      on: 'POST /channels/:channel/typing',
      handle(request) {
        requireChannel(world, request);
      },
    },
  ];
}

import {
  type APIThreadMetadata,
  AuditLogEvent,
  ChannelType,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import { z } from 'zod';
import { createThread, setThreadMember, updateThread } from '../../world/actions/threads.ts';
import { visibleThreads } from '../../world/bot-view.ts';
import type { Channel, GuildState } from '../../world/guild-state.ts';
import type { World } from '../../world/world.ts';
import { ApiError, validate, wrongChannelType } from '../errors.ts';
import { textSchema } from '../message-body.ts';
import { Reply, type Route, type RouteRequest } from '../router.ts';
import {
  audit,
  type GuildChannelLocation,
  guildRoute,
  queryId,
  queryLimit,
  queryTime,
  requireGuildChannel,
  requireMessage,
  requirePermissions,
  requireUnarchived,
} from './request-helpers.ts';

const { PublicThread, PrivateThread, AnnouncementThread } = ChannelType;
const threadFields = z.object({
  name: textSchema(1, 100).optional(),
  rate_limit_per_user: z.int().min(0).max(21_600).nullish(),
  auto_archive_duration: z.literal([60, 1440, 4320, 10_080]).nullish(),
  invitable: z.boolean().nullish(),
});
const newThread = threadFields.extend({
  name: textSchema(1, 100),
  type: z.int().min(AnnouncementThread).max(PrivateThread).nullish(),
});
const threadChanges = threadFields.extend({ archived: z.boolean().nullish(), locked: z.boolean().nullish() });

const withoutNulls = (fields: object): object =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null));
const archivedAt = ({ thread_metadata }: Channel): number => Date.parse(thread_metadata?.archive_timestamp ?? '');

export function auditedThreadFields({ name, type, rate_limit_per_user, thread_metadata }: Channel): object {
  const { archived, locked, auto_archive_duration, invitable } = thread_metadata ?? {};
  return { name, type, rate_limit_per_user, archived, locked, auto_archive_duration, invitable };
}

function threadList(guildState: GuildState, { account }: RouteRequest, threads: Channel[], hasMore = false): object {
  const members = threads.flatMap(({ id }) => guildState.threadMembers.get(id)?.get(account.id) ?? []);
  return { threads, members, has_more: hasMore };
}

/**
 * Changes a thread. Its creator needs no permission to rename or archive it, unless it is locked.
 * @see https://discord.com/developers/docs/topics/threads#editing-deleting-threads
 */
export function editThread(world: World, request: RouteRequest, location: GuildChannelLocation): Channel {
  const { channel: before, state: guildState } = location;
  const { name, rate_limit_per_user, ...metadata } = validate(threadChanges, request.body);
  const isForModerators = before.thread_metadata?.locked || metadata.locked != null || rate_limit_per_user != null;
  if (isForModerators || before.owner_id !== request.account.id) {
    requirePermissions(world, request, location, Permission.ManageThreads);
  }
  if (metadata.archived !== false) requireUnarchived(location);
  const changesArchive = metadata.archived != null && metadata.archived !== before.thread_metadata?.archived;
  const thread_metadata = {
    ...before.thread_metadata,
    ...withoutNulls(metadata),
    ...(changesArchive && { archive_timestamp: world.core.ids.timestamp() }),
  } as APIThreadMetadata;
  const thread = updateThread(world, before.id, { ...withoutNulls({ name, rate_limit_per_user }), thread_metadata });
  const details = { targetId: thread.id, before: auditedThreadFields(before), after: auditedThreadFields(thread) };
  audit(world, request, guildState.id, AuditLogEvent.ThreadUpdate, details);
  return thread;
}

/**
 * The routes that start and list threads.
 * @see https://discord.com/developers/docs/topics/threads
 */
export function threadRoutes(world: World): Route[] {
  /** A thread that starts from a message is public, and has the same id as that message. */
  function start(request: RouteRequest): Reply {
    const { name, rate_limit_per_user, auto_archive_duration, invitable, ...body } = validate(newThread, request.body);
    const sourceId = request.params.message && requireMessage(world, request).id;
    const type = sourceId ? PublicThread : (body.type ?? PrivateThread);
    const needed = type === PrivateThread ? Permission.CreatePrivateThreads : Permission.CreatePublicThreads;
    const { channel: parent, state: guildState } = requireGuildChannel(world, request, needed);
    // Categories, voice channels and threads cannot have threads. They are the channels without a `topic` field.
    if (parent.topic === undefined) throw wrongChannelType();
    if (sourceId && world.findChannel(sourceId)) throw new ApiError(400, 160004, 'This message already has a thread');
    const thread = createThread(world, parent.id, {
      ...withoutNulls({ id: sourceId, rate_limit_per_user }),
      name,
      type,
      owner_id: request.account.id,
      thread_metadata: {
        archived: false,
        locked: false,
        auto_archive_duration: auto_archive_duration ?? 1440,
        archive_timestamp: world.core.ids.timestamp(),
        ...(type === PrivateThread && { invitable: invitable ?? true }),
      },
    });
    setThreadMember(world, thread.id, request.account.id);
    audit(world, request, guildState.id, AuditLogEvent.ThreadCreate, {
      targetId: thread.id,
      after: auditedThreadFields(thread),
    });
    return new Reply(201, thread);
  }

  /** The bot's own private threads are ordered by id, and the other lists by the time of archiving. */
  const archiveRoute = (subpath: string, kind: 'public' | 'private' | 'joined'): Route => ({
    on: `GET /channels/:channel${subpath}`,
    handle(request) {
      const needed = Permission.ReadMessageHistory | (kind === 'private' ? Permission.ManageThreads : 0n);
      const { state: guildState, channel } = requireGuildChannel(world, request, needed);
      const rankOf = (thread: Channel): bigint | number => (kind === 'joined' ? BigInt(thread.id) : archivedAt(thread));
      const before = (kind === 'joined' ? queryId(request, 'before') : queryTime(request, 'before')) ?? Infinity;
      const limit = queryLimit(request, 50, 100, 2);
      const threads = [...guildState.threads.values()]
        .filter(
          (thread) => thread.parent_id === channel.id && thread.thread_metadata?.archived && rankOf(thread) < before,
        )
        .filter(({ type }) => (type === PrivateThread) === (kind !== 'public'))
        .filter(({ id }) => kind !== 'joined' || guildState.threadMembers.get(id)?.has(request.account.id))
        .sort((a, b) => (rankOf(a) < rankOf(b) ? 1 : -1));
      return threadList(guildState, request, threads.slice(0, limit), threads.length > limit);
    },
  });

  return [
    { on: 'POST /channels/:channel/threads', handle: start },
    { on: 'POST /channels/:channel/messages/:message/threads', handle: start },
    {
      ...guildRoute(world, 'GET', '/threads/active', 0n, (guildState, request) =>
        threadList(guildState, request, visibleThreads(guildState, request.account.id)),
      ),
      bucket: 'readGuild',
    },
    archiveRoute('/threads/archived/public', 'public'),
    archiveRoute('/threads/archived/private', 'private'),
    archiveRoute('/users/@me/threads/archived/private', 'joined'),
  ];
}

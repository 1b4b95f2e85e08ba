import { ChannelType, InviteType, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import { z } from 'zod';
import { createInvite, deleteInvite } from '../../world/actions/invites.ts';
import type { GuildState } from '../../world/guild-state.ts';
import type { Invite } from '../../world/invites.ts';
import type { World } from '../../world/world.ts';
import { ApiError, missingPermissions, orNotFound, validate, wrongChannelType } from '../errors.ts';
import type { Route, RouteRequest } from '../router.ts';
import { actorOf, guildRoute, queryFlag, requireGuildChannel } from './request-helpers.ts';

const MAX_INVITES_PER_GUILD = 1000;
const DEFAULT_MAX_AGE_SECONDS = 86_400;
const newInvite = z.object({
  max_age: z.int().min(0).max(5_184_000).nullish(),
  max_uses: z.int().min(0).max(100).nullish(),
  temporary: z.boolean().nullish(),
  unique: z.boolean().nullish(),
});

/**
 * The routes for invites.
 * @see https://discord.com/developers/docs/resources/invite
 */
export function inviteRoutes(world: World): Route[] {
  const inviteOf = ({ params }: RouteRequest): Invite => orNotFound(world.invites.get(params.code ?? ''), 'Invite');

  /** What anybody who has the code can see. */
  function publicView({ code, guild_id, channel_id, inviter, expires_at }: Invite): object {
    const { name, splash, banner, description, icon, features, ...guild } = world.guild(guild_id).guild;
    const { verification_level, vanity_url_code, nsfw_level, premium_subscription_count } = guild;
    const levels = { verification_level, vanity_url_code, nsfw_level, nsfw: false, premium_subscription_count };
    const { channel } = world.locateChannel(channel_id);
    return {
      type: InviteType.Guild,
      code,
      inviter,
      expires_at,
      guild_id,
      guild: { id: guild_id, name, splash, banner, description, icon, features, ...levels },
      channel: { id: channel.id, type: channel.type, name: channel.name },
    };
  }

  function withMetadata(invite: Invite): object {
    const { uses, max_uses, max_age, temporary, created_at } = invite;
    return { ...publicView(invite), uses, max_uses, max_age, temporary, created_at };
  }

  /** Without `unique`, an unused invite with the same settings is returned again. */
  function create(request: RouteRequest): object {
    const { state: guildState, channel } = requireGuildChannel(world, request, Permission.CreateInstantInvite);
    const body = validate(newInvite, request.body);
    if (channel.thread_metadata || channel.type === ChannelType.GuildCategory) throw wrongChannelType();
    const settings = {
      max_age: body.max_age ?? DEFAULT_MAX_AGE_SECONDS,
      max_uses: body.max_uses ?? 0,
      temporary: body.temporary ?? false,
    };
    const existing = world.invites.list(guildState.id);
    const isSimilar = ({ channel_id, inviter, uses, max_age, max_uses, temporary }: Invite): boolean =>
      channel_id === channel.id &&
      inviter.id === request.account.id &&
      uses === 0 &&
      max_age === settings.max_age &&
      max_uses === settings.max_uses &&
      temporary === settings.temporary;
    const similar = body.unique ? undefined : existing.find(isSimilar);
    if (!similar && existing.length >= MAX_INVITES_PER_GUILD) {
      throw new ApiError(400, 30016, `Maximum number of invites reached (${MAX_INVITES_PER_GUILD})`);
    }
    return withMetadata(similar ?? createInvite(world, channel.id, { ...settings, ...actorOf(request) }));
  }

  /** VIEW_AUDIT_LOG is enough for the list, but only MANAGE_GUILD shows the counts of uses. */
  function listOfGuild({ id }: GuildState, { account }: RouteRequest): object[] {
    const held = world.permissions(id, account.id);
    if (!(held & (Permission.ManageGuild | Permission.ViewAuditLog))) throw missingPermissions();
    return world.invites.list(id).map(held & Permission.ManageGuild ? withMetadata : publicView);
  }

  function listOfChannel(request: RouteRequest): object[] {
    const { state: guildState, channel } = requireGuildChannel(world, request, Permission.ManageChannels);
    return world.invites
      .list(guildState.id)
      .filter(({ channel_id }) => channel_id === channel.id)
      .map(withMetadata);
  }

  function read(request: RouteRequest): object {
    const invite = inviteOf(request);
    const { members, presences } = world.guild(invite.guild_id);
    const counts = { approximate_member_count: members.size, approximate_presence_count: presences.size };
    return { ...publicView(invite), ...(queryFlag(request, 'with_counts') && counts) };
  }

  function remove(request: RouteRequest): object {
    const invite = inviteOf(request);
    const heldIn = (channelId?: string): bigint => world.permissions(invite.guild_id, request.account.id, channelId);
    const mayDelete = heldIn() & Permission.ManageGuild || heldIn(invite.channel_id) & Permission.ManageChannels;
    if (!mayDelete) throw missingPermissions();
    deleteInvite(world, invite.code, actorOf(request));
    return publicView(invite);
  }

  return [
    { on: 'POST /channels/:channel/invites', handle: create },
    { on: 'GET /channels/:channel/invites', handle: listOfChannel },
    guildRoute(world, 'GET', '/invites', 0n, listOfGuild),
    { on: 'GET /invites/:code', auth: 'none', handle: read },
    { on: 'DELETE /invites/:code', handle: remove },
  ];
}

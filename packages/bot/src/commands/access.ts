// Decides whether a use of a command or component is allowed, from what its definition declares.

import type { Cache } from '@shardyard/drc';
import { type APIInteraction, type APIRole, PermissionFlagsBits } from 'discord-api-types/v10';
import type { ResolvedUser } from '../interactions/chosen.ts';
import type { Notices } from '../interactions/notices.ts';
import type { ReplyInput } from '../messages.ts';
import type { PermissionName, Rankers, RequiredPermissions } from './permissions.ts';

/** The checks of one route, including those that it inherits. */
export interface Access {
  readonly isGuildOnly: boolean;
  readonly userPermissions: readonly PermissionName[];
  readonly botPermissions: readonly PermissionName[];
}

/** A member or role that the user chose, and who must rank above it. */
export interface RankedTarget {
  readonly target: ResolvedUser | APIRole;
  readonly below: Rankers;
}

type AccessFields = RequiredPermissions & { readonly guilds?: unknown; readonly contexts?: readonly string[] };

/** Combines the definitions from a top-level command down to a subcommand. Returns undefined if nothing is checked. */
export function accessOf(definitions: readonly AccessFields[]): Access | undefined {
  const isGuildOnly = definitions.some(
    ({ guilds, contexts, userPermissions }) =>
      guilds || userPermissions || (Array.isArray(contexts) && contexts.every((name) => name === 'guild')),
  );
  const namesOf = (field: keyof RequiredPermissions) => [...new Set(definitions.flatMap((one) => one[field] ?? []))];
  const access = {
    isGuildOnly,
    userPermissions: namesOf('userPermissions'),
    botPermissions: namesOf('botPermissions'),
  };
  return isGuildOnly || access.botPermissions.length > 0 ? access : undefined;
}

function missingPermissions(needed: readonly PermissionName[], granted: string | undefined): PermissionName[] {
  if (needed.length === 0) return [];
  const bits = BigInt(granted ?? 0);
  return bits & PermissionFlagsBits.Administrator ? [] : needed.filter((name) => !(bits & PermissionFlagsBits[name]));
}

/**
 * Returns the notice that refuses the use, or undefined if it is allowed. It reads only the payload, whose permissions
 * already include the channel's overwrites.
 */
export function checkAccess(access: Access, interaction: APIInteraction, notices: Notices): ReplyInput | undefined {
  const { guild_id, member, app_permissions } = interaction;
  if (!guild_id || !member) return access.isGuildOnly ? notices.guildOnly : undefined;
  const userLacks = missingPermissions(access.userPermissions, member.permissions);
  if (userLacks.length > 0) return notices.userLacksPermissions(userLacks);
  const botLacks = missingPermissions(access.botPermissions, app_permissions);
  return botLacks.length > 0 ? notices.botLacksPermissions(botLacks) : undefined;
}

/**
 * Returns the notice that refuses the use, or undefined if the role hierarchy allows it. A user who is not in the guild
 * has no rank, and passes. It throws if the ranks cannot be known.
 */
export async function checkRanks(
  targets: readonly RankedTarget[],
  { guild_id: guildId, member }: APIInteraction,
  cache: Cache,
  notices: Notices,
): Promise<ReplyInput | undefined> {
  if (!guildId || !member) return notices.guildOnly;
  for (const { target, below } of targets) {
    const isUser = 'member' in target;
    if (isUser && !target.member) continue;
    // These roles come from Discord with the interaction. So one that the cache lacks is new, and may be the highest.
    const roles = isUser && target.member ? await cache.roles.getMany(guildId, target.member.roles) : [];
    for (const who of (['user', 'bot'] as const).filter((one) => below.includes(one))) {
      const actorId = who === 'user' ? member.user.id : '@me';
      const outranks = await cache.permissions[isUser ? 'outranksMember' : 'outranksRole'](guildId, actorId, target.id);
      if (outranks === undefined || (outranks && roles.includes(undefined))) {
        throw new Error(
          `The ranks in guild ${guildId} are not cached. \`below\` needs the bot in the guild, the Guilds intent, and ` +
            'a cache of guilds, roles and members.',
        );
      }
      if (!outranks) return notices[`${who}RanksTooLow`](isUser ? `<@${target.id}>` : `<@&${target.id}>`);
    }
  }
  return undefined;
}

import { PermissionFlagsBits } from 'discord-api-types/v10';

export type PermissionName = keyof typeof PermissionFlagsBits;

/** What Shardyard checks before it runs a handler. A group's permissions apply to all of its subcommands. */
export interface RequiredPermissions {
  /** What the user needs in the channel. A guild's admins cannot override it. It allows use only in guilds. */
  readonly userPermissions?: readonly PermissionName[];
  /** What the bot needs in the channel. It is not checked in a DM. */
  readonly botPermissions?: readonly PermissionName[];
}

/** Who must rank above a chosen member or role. */
export type Rankers = readonly ('user' | 'bot')[];

/** Returns what is wrong with the declared permissions, or undefined if they are valid. */
export function findPermissionsProblem(fields: RequiredPermissions): string | undefined {
  for (const field of ['userPermissions', 'botPermissions'] as const) {
    const names: unknown = fields[field];
    if (names === undefined) continue;
    if (!Array.isArray(names)) return `${field} must be a list of names such as ['BanMembers']`;
    const index = names.findIndex((name) => !Object.hasOwn(PermissionFlagsBits, name));
    if (index !== -1) return `${field} has ${names[index]}, which is not a name such as BanMembers`;
  }
  return undefined;
}

import { isDeepStrictEqual } from 'node:util';
import {
  type APIAuditLogChange,
  type APIAuditLogEntry,
  type AuditLogEvent,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import type { Json } from '../../core.ts';
import type { World } from '../world.ts';

/** Who does something that the audit log records, and why. */
export interface Actor {
  /** A user id. The default is the guild's owner. */
  readonly by?: string | undefined;
  readonly reason?: string | undefined;
}

export interface AuditDetails extends Actor {
  readonly targetId?: string | undefined;
  /** The target's fields before and after. The entry lists those that differ. */
  readonly before?: object | undefined;
  readonly after?: object | undefined;
  readonly options?: Readonly<Record<string, string>> | undefined;
}

const MAX_ENTRIES_PER_GUILD = 10_000;

function changesBetween(before: Json, after: Json): APIAuditLogChange[] {
  return Object.keys({ ...before, ...after }).flatMap((key) => {
    const [old_value, new_value] = [before[key] ?? undefined, after[key] ?? undefined];
    return isDeepStrictEqual(old_value, new_value) ? [] : ({ key, old_value, new_value } as APIAuditLogChange);
  });
}

/**
 * Adds an entry to a guild's audit log. The bot gets the event only if it may view the log.
 * @see https://discord.com/developers/docs/resources/audit-log
 */
export function addAuditLogEntry(
  world: World,
  guildId: string,
  type: AuditLogEvent,
  { by, reason, targetId, before, after, options }: AuditDetails = {},
): APIAuditLogEntry {
  const guildState = world.guild(guildId);
  const changes = changesBetween({ ...before }, { ...after });
  const entry: APIAuditLogEntry = {
    id: world.core.ids.next(),
    action_type: type,
    user_id: by ?? guildState.guild.owner_id,
    target_id: targetId ?? null,
    ...(changes.length > 0 && { changes }),
    ...(options && { options }),
    ...(reason && { reason }),
  };
  guildState.auditLog.push(entry);
  if (guildState.auditLog.length > MAX_ENTRIES_PER_GUILD) guildState.auditLog.shift();
  if (world.permissions(guildId, world.botUser.id) & Permission.ViewAuditLog) {
    world.emitEvent(guildState, 'GUILD_AUDIT_LOG_ENTRY_CREATE', { ...entry, guild_id: guildId });
  }
  return entry;
}

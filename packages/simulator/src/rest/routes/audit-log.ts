import { type APIAuditLog, PermissionFlagsBits as Permission } from 'discord-api-types/v10';
import type { GuildState } from '../../world/guild-state.ts';
import type { World } from '../../world/world.ts';
import type { Route, RouteRequest } from '../router.ts';
import { guildRoute, queryId, queryLimit } from './request-helpers.ts';

const FILTERS = ['user_id', 'target_id', 'action_type'] as const;

/**
 * The route that reads a guild's audit log. Entries come newest first, but oldest first with `after`.
 * @see https://discord.com/developers/docs/resources/audit-log#get-guild-audit-log
 */
export function auditLogRoutes(world: World): Route[] {
  function read(guildState: GuildState, request: RouteRequest): Record<keyof APIAuditLog, object[]> {
    const { query } = request;
    const [before, after] = [queryId(request, 'before'), queryId(request, 'after')];
    const matching = guildState.auditLog
      .filter(({ id }) => BigInt(id) > (after ?? -1n) && BigInt(id) < (before ?? 2n ** 64n))
      .filter((entry) => FILTERS.every((name) => !query.has(name) || query.get(name) === String(entry[name])));
    const entries = (after === undefined ? matching.reverse() : matching).slice(0, queryLimit(request, 50, 100));
    const ids = [...new Set(entries.flatMap(({ user_id, target_id }) => [user_id ?? '', target_id ?? '']))];
    return {
      audit_log_entries: entries,
      users: ids.flatMap((id) => world.findUser(id) ?? []),
      threads: ids.flatMap((id) => guildState.threads.get(id) ?? []),
      webhooks: ids.flatMap((id) => world.webhooks.get(id) ?? []).map(({ token: _, ...webhook }) => webhook),
      integrations: [],
      guild_scheduled_events: [],
      application_commands: [],
      auto_moderation_rules: [],
    };
  }

  return [guildRoute(world, 'GET', '/audit-logs', Permission.ViewAuditLog, read)];
}

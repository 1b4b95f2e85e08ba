import type { Policy } from '@shardyard/drc';
import { GUILD_COLLECTIONS } from '@shardyard/protocol';

const WEEK_SECONDS = 604_800;

/** These resources must stay cached for as long as the bot is in the guild. Messages and users are left to expire. */
const RENEWED_RESOURCES = ['channels', 'guilds', 'unavailable-guilds', 'me', ...GUILD_COLLECTIONS] as const;

/** The shortest and the longest TTL among the resources that `TtlRenewer` renews. A week if none is cached. */
export function renewedTtls({ ttls }: Policy): { readonly minSeconds: number; readonly maxSeconds: number } {
  const seconds = RENEWED_RESOURCES.flatMap((resource) => ttls[resource] ?? []);
  if (seconds.length === 0) seconds.push(WEEK_SECONDS);
  return { minSeconds: Math.min(...seconds), maxSeconds: Math.max(...seconds) };
}

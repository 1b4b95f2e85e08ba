import { customActivity } from '@shardyard/clients/gateway';
import type { Json } from '@shardyard/drc';
import { ActivityType } from 'discord-api-types/v10';
import { objectOf, objectsOf } from '../payloads.ts';

/** Returns no activity for one without a name, which is how some libraries say that there is none. */
function toActivities({ name, type, state, url }: Json): object[] {
  if (name) return [{ name, type: type ?? ActivityType.Playing, state, url }];
  return type === ActivityType.Custom && typeof state === 'string' ? [customActivity(state)] : [];
}

/**
 * Turns the presence that a library sent into the fields that `setPresence` checks. Libraries send nulls or empty
 * strings for defaults, and discord.py's Identify has one `game` in place of `activities`.
 * https://discord.com/developers/docs/events/gateway-events#update-presence
 */
export function toPresence(sent: unknown): object {
  const { status, activities, game, afk, since } = objectOf(sent) ?? {};
  return {
    status: status || 'online',
    activities: objectsOf(activities ?? [game]).flatMap(toActivities),
    afk: afk === true,
    since: typeof since === 'number' && since > 0 ? Math.floor(since) : null,
  };
}

import { objectOf, objectsOf } from '../payloads.ts';

/**
 * Turns the presence that a library sent into the fields that `setPresence` checks. Libraries send nulls for defaults,
 * and discord.py's Identify has one `game` in place of `activities`.
 * https://discord.com/developers/docs/events/gateway-events#update-presence
 */
export function toPresence(sent: unknown): object {
  const { status, activities, game, afk, since } = objectOf(sent) ?? {};
  return {
    status: status ?? 'online',
    activities: objectsOf(activities ?? [game]).map(({ name, type, state, url }) => ({
      name,
      type: type ?? 0,
      state,
      url,
    })),
    afk: afk === true,
    since: typeof since === 'number' && since > 0 ? Math.floor(since) : null,
  };
}

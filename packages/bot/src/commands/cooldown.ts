import type { Interaction } from '../events/types.ts';
import { userOf } from '../interactions/user-of.ts';

/** Allows at most `uses` uses in any window of `perMs` milliseconds, counted across all instances. */
export interface Cooldown {
  /** The default is 1. */
  readonly uses?: number;
  readonly perMs: number;
  /** Who shares one limit. The default is `user`. In a DM, `guild` means the channel. */
  readonly scope?: 'user' | 'channel' | 'guild' | 'global';
}

export interface CooldownRequest {
  /** Identifies the command together with the user, channel or guild that shares the limit. */
  readonly key: string;
  readonly uses: number;
  readonly perMs: number;
  /** A redelivered interaction has the same `id`. A limiter should not count it again. */
  readonly interaction: Interaction;
}

/** Decides whether a use is allowed. Pass your own to `bot.configure`, for example to exempt subscribers. */
export interface CooldownLimiter {
  /** Counts the use and returns 0 if it is allowed. Otherwise returns the milliseconds left to wait. */
  take(request: CooldownRequest): number | Promise<number>;
}

const SCOPES = ['user', 'channel', 'guild', 'global'];
const MAX_USES = 100_000;
const MAX_WINDOW_MS = 366 * 86_400_000;

/** Returns what is wrong with the cooldown's settings, or undefined if they are valid. */
export function findCooldownProblem({ uses = 1, perMs, scope = 'user' }: Cooldown): string | undefined {
  if (!Number.isInteger(uses) || uses < 1 || uses > MAX_USES) return 'uses must be a whole number from 1 to 100,000';
  if (!(typeof perMs === 'number' && perMs >= 1 && perMs <= MAX_WINDOW_MS)) return 'perMs must be from 1 ms to a year';
  return SCOPES.includes(scope) ? undefined : `scope must be one of: ${SCOPES.join(', ')}`;
}

/** `label` names the command or component, such as `/config set`. It becomes part of a Redis key. */
export function createCooldownRequest(cooldown: Cooldown, label: string, interaction: Interaction): CooldownRequest {
  const { uses = 1, perMs, scope = 'user' } = cooldown;
  const channel = interaction.channel?.id ?? interaction.channel_id;
  const idByScope = { user: userOf(interaction).id, channel, guild: interaction.guild_id ?? channel, global: 'all' };
  return { key: `${label}:${scope}:${idByScope[scope]}`, uses, perMs, interaction };
}

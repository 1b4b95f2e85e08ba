import type { Interaction } from '../events/types.ts';
import { userOf } from '../interactions/context.ts';

/** At most `uses` in any window of `perMs`, counted across all replicas. */
export interface Cooldown {
  /** 1 by default. */
  readonly uses?: number;
  readonly perMs: number;
  /** Who shares the uses: each `user` by default. In a DM, `guild` means the channel. */
  readonly scope?: 'user' | 'channel' | 'guild' | 'global';
}

export interface CooldownRequest {
  /** Names the command and whoever shares its uses. */
  readonly key: string;
  readonly uses: number;
  readonly perMs: number;
  /** A redelivery has the same `id`, and should not count again. */
  readonly interaction: Interaction;
}

/** Decides cooldowns. Give your own to `bot.configure`, to exempt subscribers for instance. */
export interface CooldownLimiter {
  /** Counts one use and returns 0, or returns how many milliseconds are left to wait. */
  take(request: CooldownRequest): number | Promise<number>;
}

const SCOPES = ['user', 'channel', 'guild', 'global'];
const MAX_USES = 100_000;
const MAX_WINDOW_MS = 366 * 86_400_000;

export function cooldownProblem({ uses = 1, perMs, scope = 'user' }: Cooldown): string | undefined {
  if (!Number.isInteger(uses) || uses < 1 || uses > MAX_USES) return 'uses must be a whole number from 1 to 100,000';
  if (!(typeof perMs === 'number' && perMs >= 1 && perMs <= MAX_WINDOW_MS)) return 'perMs must be from 1 ms to a year';
  return SCOPES.includes(scope) ? undefined : `scope must be one of: ${SCOPES.join(', ')}`;
}

export function cooldownRequest(cooldown: Cooldown, label: string, interaction: Interaction): CooldownRequest {
  const { uses = 1, perMs, scope = 'user' } = cooldown;
  const channel = interaction.channel?.id ?? interaction.channel_id;
  const sharers = { user: userOf(interaction).id, channel, guild: interaction.guild_id ?? channel, global: 'all' };
  return { key: `${label}:${scope}:${sharers[scope]}`, uses, perMs, interaction };
}

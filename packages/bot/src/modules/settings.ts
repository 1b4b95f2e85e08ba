import type { CooldownLimiter } from '../commands/cooldown.ts';
import type { Notices } from '../interactions/types.ts';
import { timestamp } from '../timestamp.ts';

export interface BotSettings {
  /** Replaces any of the framework's own replies. */
  readonly notices?: Partial<Notices>;
  /** Replaces the sliding windows in Redis. It is given the built-in limiter, to fall back on. */
  readonly cooldownLimiter?: (builtIn: CooldownLimiter) => CooldownLimiter;
}

export interface Settings {
  readonly notices: Notices;
  readonly cooldownLimiter: CooldownLimiter;
}

const DEFAULT_NOTICES: Notices = {
  empty: 'Done.',
  failed: 'Sorry, something went wrong. Please try again later.',
  stopped: 'Sorry, you cannot use this here.',
  cooldown: (retryAt) => `Not so fast. You can use this again ${timestamp(retryAt + 999, 'relative')}.`,
};

/** Later settings win. */
export function mergeSettings(all: readonly BotSettings[], builtIn: CooldownLimiter): Settings {
  const given = all.flatMap(({ notices = {} }) => Object.entries(notices).filter(([, notice]) => notice !== undefined));
  return {
    notices: { ...DEFAULT_NOTICES, ...Object.fromEntries(given) },
    cooldownLimiter: all.reduce((limiter, { cooldownLimiter }) => cooldownLimiter?.(limiter) ?? limiter, builtIn),
  };
}

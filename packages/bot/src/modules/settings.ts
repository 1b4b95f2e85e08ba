import type { CooldownLimiter } from '../commands/cooldown.ts';
import type { Notices } from '../interactions/types.ts';
import { timestamp } from '../timestamp.ts';

/** The argument of `bot.configure`. */
export interface BotSettings {
  /** Replaces any of the replies that Shardyard sends by itself. */
  readonly notices?: Partial<Notices>;
  /**
   * Replaces the built-in limiter, which keeps sliding windows in Redis. The function receives that limiter, so that
   * yours can call it.
   */
  readonly cooldownLimiter?: (builtIn: CooldownLimiter) => CooldownLimiter;
}

/** The settings of all modules, merged with the defaults. */
export interface Settings {
  readonly notices: Notices;
  readonly cooldownLimiter: CooldownLimiter;
}

const DEFAULT_NOTICES: Notices = {
  empty: 'Done.',
  failed: 'Sorry, something went wrong. Please try again later.',
  stopped: 'Sorry, you cannot use this here.',
  // Discord's timestamps have whole seconds. Adding 999 ms rounds the time up.
  cooldown: (retryAt) => `Not so fast. You can use this again ${timestamp(retryAt + 999, 'relative')}.`,
};

/**
 * Merges the settings of all modules. A later notice replaces an earlier one, and a later limiter wraps an earlier one.
 */
export function mergeSettings(all: readonly BotSettings[], builtIn: CooldownLimiter): Settings {
  const given = all.flatMap(({ notices = {} }) => Object.entries(notices).filter(([, notice]) => notice !== undefined));
  return {
    notices: { ...DEFAULT_NOTICES, ...Object.fromEntries(given) },
    cooldownLimiter: all.reduce((limiter, { cooldownLimiter }) => cooldownLimiter?.(limiter) ?? limiter, builtIn),
  };
}

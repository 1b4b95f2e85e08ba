import type { CooldownLimiter } from '../commands/cooldown.ts';
import { mergeNotices, type NoticeSettings, type NoticesByLocale } from '../interactions/notices.ts';

/** The argument of `bot.configure`. */
export interface BotSettings extends NoticeSettings {
  /**
   * Replaces the built-in limiter, which keeps sliding windows in Redis. The function receives that limiter, so that
   * yours can call it.
   */
  readonly cooldownLimiter?: (builtIn: CooldownLimiter) => CooldownLimiter;
}

/** The settings of all modules, merged with the defaults. */
export interface Settings {
  readonly noticesFor: NoticesByLocale;
  readonly cooldownLimiter: CooldownLimiter;
}

/**
 * Merges the settings of all modules. A later notice replaces an earlier one, and a later limiter wraps an earlier one.
 */
export function mergeSettings(all: readonly BotSettings[], builtIn: CooldownLimiter): Settings {
  return {
    noticesFor: mergeNotices(all),
    cooldownLimiter: all.reduce((limiter, { cooldownLimiter }) => cooldownLimiter?.(limiter) ?? limiter, builtIn),
  };
}

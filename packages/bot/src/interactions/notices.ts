import { Locale } from 'discord-api-types/v10';
import type { PermissionName } from '../commands/permissions.ts';
import type { ReplyInput } from '../messages.ts';
import { timestamp } from '../timestamp.ts';

/** The replies that Shardyard sends by itself. */
export interface Notices {
  /** Sent when a command ends without a reply. */
  readonly empty: ReplyInput;
  /** Sent when a handler throws or times out, or its reply is lost. */
  readonly failed: ReplyInput;
  /** Sent when middleware stops an interaction without a reply. */
  readonly stopped: ReplyInput;
  /** Sent when a cooldown refuses a use. `retryAt` is when the next use is allowed, in Unix milliseconds. */
  readonly cooldown: (retryAt: number) => ReplyInput;
  /** Sent when something that is only for guilds is used in a DM. */
  readonly guildOnly: ReplyInput;
  /** Sent when the user lacks some of the `userPermissions`. */
  readonly userLacksPermissions: (missing: readonly PermissionName[]) => ReplyInput;
  /** Sent when the bot lacks some of the `botPermissions`. */
  readonly botLacksPermissions: (missing: readonly PermissionName[]) => ReplyInput;
  /** Sent when a chosen member or role does not rank below the user. `target` is a mention. */
  readonly userRanksTooLow: (target: string) => ReplyInput;
  /** Sent when a chosen member or role does not rank below the bot. `target` is a mention. */
  readonly botRanksTooLow: (target: string) => ReplyInput;
  /** Sent to someone else who clicks while `waitForClick` waits for one user. */
  readonly notYours: ReplyInput;
  /** Sent if nothing in this group answers an interaction. It is off by default, since another group may. */
  readonly unhandled: ReplyInput | undefined;
}

type Language<Tag = `${Locale}`> = Tag extends `${infer Code}-${string}` ? Code : Tag;

/** The part of `bot.configure` that is about notices. */
export interface NoticeSettings {
  /** Replaces any of the replies that Shardyard sends by itself. */
  readonly notices?: Partial<Notices>;
  /** Notices for the users with one locale, such as `pt-BR`, or with any locale of one language, such as `es`. */
  readonly localizedNotices?: { readonly [Tag in `${Locale}` | Language]?: Partial<Notices> };
}

/** Returns the notices for a user's locale. */
export type NoticesByLocale = (locale: string | undefined) => Notices;

const START_OF_WORD = /(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g;

const listPermissions = (names: readonly string[]): string =>
  names.map((name) => name.replace(START_OF_WORD, ' ')).join(', ');

const DEFAULT_NOTICES: Notices = {
  empty: 'Done.',
  failed: 'Sorry, something went wrong. Please try again later.',
  stopped: 'Sorry, you cannot use this here.',
  // Discord's timestamps have whole seconds. Adding 999 ms rounds the time up.
  cooldown: (retryAt) => `Not so fast. You can use this again ${timestamp(retryAt + 999, 'relative')}.`,
  guildOnly: 'Sorry, this works only in a server.',
  userLacksPermissions: (missing) => `Sorry, you need more permissions for this: ${listPermissions(missing)}.`,
  botLacksPermissions: (missing) => `Sorry, I need more permissions for this: ${listPermissions(missing)}.`,
  userRanksTooLow: (target) => `Sorry, you do not rank above ${target}.`,
  botRanksTooLow: (target) => `Sorry, I do not rank above ${target}.`,
  notYours: 'Sorry, this is for someone else.',
  unhandled: undefined,
};

const languageOf = (locale: string): string => locale.split('-')[0] ?? locale;
const LOCALES: readonly string[] = Object.values(Locale);
const TAGS = new Set([...LOCALES, ...LOCALES.map(languageOf)]);

/** Throws a TypeError for a localized notice that would never be sent, or could not be. */
export function checkNoticeSettings({ localizedNotices = {} }: NoticeSettings): void {
  for (const [tag, notices] of Object.entries(localizedNotices)) {
    if (!TAGS.has(tag)) throw new TypeError(`localizedNotices.${tag} is not one of: ${[...TAGS].sort().join(', ')}.`);
    for (const [name, notice] of Object.entries(notices ?? {})) {
      const path = `localizedNotices.${tag}.${name}`;
      if (!Object.hasOwn(DEFAULT_NOTICES, name)) {
        throw new TypeError(`${path} is not one of: ${Object.keys(DEFAULT_NOTICES).join(', ')}.`);
      }
      const needsFunction = typeof DEFAULT_NOTICES[name as keyof Notices] === 'function';
      if (notice !== undefined && needsFunction !== (typeof notice === 'function')) {
        throw new TypeError(`${path} must be ${needsFunction ? 'a function that returns a reply' : 'a reply'}.`);
      }
    }
  }
}

function overlay(base: Notices, layers: readonly (Partial<Notices> | undefined)[]): Notices {
  const given = layers.flatMap((layer) => Object.entries(layer ?? {})).filter(([, notice]) => notice !== undefined);
  return { ...base, ...Object.fromEntries(given) };
}

/** Merges the notices of all modules. A locale's notice replaces its language's, and a later one an earlier one. */
export function mergeNotices(all: readonly NoticeSettings[]): NoticesByLocale {
  const general = overlay(
    DEFAULT_NOTICES,
    all.map(({ notices }) => notices),
  );
  const layersOf = (tag: string) => all.map(({ localizedNotices }) => localizedNotices?.[tag as Language]);
  const byLocale = new Map<string | undefined, Notices>(
    LOCALES.map((locale) => [locale, overlay(general, [...layersOf(languageOf(locale)), ...layersOf(locale)])]),
  );
  return (locale) => byLocale.get(locale) ?? general;
}

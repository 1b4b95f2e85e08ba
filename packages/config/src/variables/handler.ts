import { anyText, matching, onOrOff, wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface HandlerSettings {
  readonly BOT_DIR: string;
  readonly BOT_WATCH: boolean | undefined;
  readonly HANDLER_GROUP: string;
  readonly HANDLER_CONCURRENCY: number;
  readonly HANDLER_GUILD_CONCURRENCY: number;
  readonly HANDLER_TIMEOUT_MS: number;
}

export const handler: Section<HandlerSettings> = {
  title: 'Handlers',
  variables: {
    BOT_DIR: { about: 'The folder of bot modules: `.ts`, `.js` or `.mjs` files.', schema: anyText, default: './bot' },
    BOT_WATCH: {
      about: 'Reloads the modules when a file in BOT_DIR is saved.',
      schema: onOrOff,
      whenUnset: 'on under `start`, otherwise off',
    },
    HANDLER_GROUP: {
      about: 'Handlers of one group share the events. Each group gets every event.',
      schema: matching(/^(?!cache$)[\w-]{1,64}$/, 'must be up to 64 letters, digits, - or _, and not "cache".'),
      default: 'handlers',
    },
    HANDLER_CONCURRENCY: {
      about: 'How many events one process handles at a time. Interactions have as many again.',
      schema: wholeNumber(1, 100_000),
      default: '1000',
    },
    HANDLER_GUILD_CONCURRENCY: {
      about: "How many of one guild's events are handled at a time.",
      schema: wholeNumber(1, 100_000),
      default: '16',
    },
    HANDLER_TIMEOUT_MS: {
      about: "How long an event's handlers may take before they count as failed. Time in `waitFor` is not counted.",
      schema: wholeNumber(100, 3_600_000),
      default: '120000',
    },
  },
};

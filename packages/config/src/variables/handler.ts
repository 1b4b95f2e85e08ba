import { SERVICE_NAMES } from '@shardyard/protocol';
import { anyText, matching, onOrOff, wholeNumber } from '../formats.ts';
import type { Section } from '../variable.ts';

export interface HandlerSettings {
  readonly HANDLERS: boolean | undefined;
  readonly BOT_DIR: string;
  readonly BOT_WATCH: boolean | undefined;
  readonly HANDLER_GROUP: string;
  readonly HANDLER_CONCURRENCY: number;
  readonly HANDLER_GUILD_CONCURRENCY: number;
  readonly HANDLER_TIMEOUT_MS: number;
}

/** The variables of the handler service, which runs the bot modules. */
export const handler: Section<HandlerSettings> = {
  title: 'Handlers',
  usedBy: ['handler'],
  variables: {
    HANDLERS: {
      description: 'Whether to run the modules in BOT_DIR. While it is off, no module runs and no command is changed.',
      schema: onOrOff,
      whenUnset: 'on, unless GATEWAY_PROXY_URL is set',
      usedBy: SERVICE_NAMES,
    },
    BOT_DIR: {
      description: 'The folder of bot modules: `.ts`, `.js` or `.mjs` files.',
      schema: anyText,
      default: './bot',
    },
    BOT_WATCH: {
      description: 'Whether to reload the modules when a file in BOT_DIR is saved.',
      schema: onOrOff,
      whenUnset: 'on under `start`, otherwise off',
    },
    HANDLER_GROUP: {
      description:
        'The consumer group of this handler. ' +
        'Every group gets every event, and the instances in one group share the work.',
      // The cache service reads the same streams as the consumer group `cache`.
      schema: matching(/^(?!cache$)[\w-]{1,64}$/, 'must be up to 64 letters, digits, - or _, and not "cache".'),
      default: 'handlers',
    },
    HANDLER_CONCURRENCY: {
      description:
        'How many events one process handles at a time. Interactions have a separate limit of the same size.',
      schema: wholeNumber(1, 100_000),
      default: '1000',
    },
    HANDLER_GUILD_CONCURRENCY: {
      description: "How many of one guild's events are handled at a time.",
      schema: wholeNumber(1, 100_000),
      default: '16',
    },
    HANDLER_TIMEOUT_MS: {
      description:
        "How long an event's handlers may take before they count as failed. Time in `waitFor` is not counted.",
      schema: wholeNumber(100, 3_600_000),
      default: '120000',
    },
  },
};

import { readBotToken, withoutBotPrefix } from '../bot-token.ts';
import { anyText, InvalidValueError, readHttpUrl, schemaFrom } from '../formats.ts';
import { readIntents } from '../intents.ts';
import { secretsInProxyUrl } from '../proxy-secrets.ts';
import type { Section } from '../variable.ts';

export interface DiscordSettings {
  readonly DISCORD_TOKEN: string | undefined;
  readonly DISCORD_INTENTS: number;
  readonly DISCORD_API_URL: string;
  readonly HTTPS_PROXY: string | undefined;
  readonly NO_PROXY: string | undefined;
}

const VERSION_AT_END = /\/v\d+$/;

/** The variables that identify the bot and say how to reach Discord. */
export const discord: Section<DiscordSettings> = {
  title: 'Discord',
  variables: {
    DISCORD_TOKEN: {
      description: "The bot's token, from the Discord developer portal. `cache` and `handler` work without it.",
      schema: schemaFrom(readBotToken),
      whenUnset: '`start` runs the demo',
      secrets: (text) => [withoutBotPrefix(text)],
    },
    DISCORD_INTENTS: {
      description:
        'Intent names or a number. MESSAGE_CONTENT, GUILD_MEMBERS and GUILD_PRESENCES must also be switched on ' +
        'in the developer portal.',
      schema: schemaFrom(readIntents),
      default: 'GUILDS,GUILD_MESSAGES,DIRECT_MESSAGES',
      usedBy: ['gateway', 'cache', 'handler', 'gateway-proxy'],
    },
    DISCORD_API_URL: {
      description: "The URL of Discord's HTTP API, without a version. The gateway's address comes from `/gateway/bot`.",
      schema: schemaFrom((text) => {
        const url = readHttpUrl(text);
        if (VERSION_AT_END.test(new URL(url).pathname))
          throw new InvalidValueError('must not end in a version. Remove the /v part.');
        return url;
      }),
      default: 'https://discord.com/api',
      usedBy: ['rest', 'identify-queue', 'gateway'],
    },
    HTTPS_PROXY: {
      description:
        'The HTTP proxy for every connection to Discord, such as http://user:password@proxy:3128. ' +
        '`https_proxy` is read too.',
      // Other programs share this variable, so it is checked only when a connection would use it.
      schema: anyText,
      alias: 'https_proxy',
      whenUnset: 'connections are direct',
      secrets: secretsInProxyUrl,
    },
    NO_PROXY: {
      description: 'Hosts that are reached without HTTPS_PROXY, or `*` for all. `no_proxy` is read too.',
      schema: anyText,
      alias: 'no_proxy',
    },
  },
};

import { readBotToken, withoutBotPrefix } from '../bot-token.ts';
import { format, Rejection, readHttpUrl } from '../formats.ts';
import { readIntents } from '../intents.ts';
import type { Section } from '../variable.ts';

export interface DiscordSettings {
  readonly DISCORD_TOKEN: string | undefined;
  readonly DISCORD_INTENTS: number;
  readonly DISCORD_API_URL: string;
}

export const discord: Section<DiscordSettings> = {
  title: 'Discord',
  variables: {
    DISCORD_TOKEN: {
      about: "The bot's token, from the Discord developer portal. `cache` and `handler` work without it.",
      schema: format(readBotToken),
      whenUnset: '`start` runs the demo',
      secrets: (text) => [withoutBotPrefix(text)],
    },
    DISCORD_INTENTS: {
      about:
        'Intent names or a number. MESSAGE_CONTENT, GUILD_MEMBERS and GUILD_PRESENCES must also be switched on ' +
        'in the developer portal.',
      schema: format(readIntents),
      default: 'GUILDS,GUILD_MESSAGES,DIRECT_MESSAGES',
    },
    DISCORD_API_URL: {
      about: "Discord's HTTP API, without a version. The gateway's address comes from `/gateway/bot`.",
      schema: format((text) => {
        const url = readHttpUrl(text);
        if (/\/v\d+$/.test(new URL(url).pathname))
          throw new Rejection('must not end in a version. Remove the /v part.');
        return url;
      }),
      default: 'https://discord.com/api',
    },
  },
};

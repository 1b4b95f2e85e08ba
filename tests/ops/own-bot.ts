import { once } from 'node:events';
import { Client, type ClientOptions, GatewayIntentBits as Intent } from 'discord.js';

const INTENTS = [Intent.Guilds, Intent.GuildMessages, Intent.MessageContent];

/**
 * Connects an unmodified discord.js bot, which answers every message of a user with "mine". It learns the gateway's
 * address from the API address.
 */
export async function connectOwnBot(api: string, token: string, intents: ClientOptions['intents'] = INTENTS) {
  const client = new Client({ intents, rest: { api } });
  client.on('messageCreate', (message) => void (message.author.bot || message.reply('mine').catch(() => {})));
  await Promise.all([once(client, 'clientReady'), client.login(token)]);
  return client;
}

// The checks that refuse a bot that this deployment cannot serve.
import { intentNames } from '@shardyard/config';
import type { Policy } from '@shardyard/drc';
import type { CacheResource } from '@shardyard/protocol';
import { GatewayCloseCodes as CloseCode, GatewayIntentBits as Intent } from 'discord-api-types/v10';
import { GUILD_LISTS } from '../snapshot/guild-reader.ts';
import { Refusal } from '../socket/refusal.ts';

const PRIVILEGED_INTENTS = Intent.GuildMembers | Intent.GuildPresences | Intent.MessageContent;
const KNOWN_INTENTS = Object.values(Intent).reduce<number>(
  (all, bit) => (typeof bit === 'number' ? all | bit : all),
  0,
);
const NEEDED_RESOURCES: readonly CacheResource[] = ['guilds', 'me', ...GUILD_LISTS];

/** A bot with an intent that the gateway service lacks would miss those events without any error. */
export function checkIntents(botIntents: number, gatewayIntents: number): void {
  const missing = botIntents & KNOWN_INTENTS & ~gatewayIntents;
  if (missing === 0) return;
  throw new Refusal(
    missing & PRIVILEGED_INTENTS ? CloseCode.DisallowedIntents : CloseCode.InvalidIntents,
    `Set DISCORD_INTENTS=${gatewayIntents | missing} in Shardyard, which lacks ${intentNames(missing).join(', ')}.`,
  );
}

/** Libraries crash on a guild with missing objects or fields. */
export function checkCachePolicy({ ttls, fields }: Policy): void {
  const switchedOff = NEEDED_RESOURCES.filter((resource) => !ttls[resource]);
  const trimmed = NEEDED_RESOURCES.filter((resource) => fields[resource]);
  // Libraries do not reconnect after this code, which is right because only the operator can help.
  const code = CloseCode.InvalidIntents;
  if (switchedOff.length > 0) {
    throw new Refusal(code, `Bots need whole guilds. In Shardyard's CACHE_TTLS, turn on ${switchedOff.join(', ')}.`);
  }
  if (trimmed.length > 0) {
    throw new Refusal(code, `Bots need whole guilds. From Shardyard's CACHE_FIELDS, remove ${trimmed.join(', ')}.`);
  }
}

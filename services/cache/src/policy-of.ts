import type { Policy } from '@shardyard/drc';
import type { ServiceContext } from '@shardyard/service';
import { GatewayIntentBits } from 'discord-api-types/v10';

/** Turns the settings into the policy that the cache service follows and stores for readers. */
export function policyOf(config: ServiceContext<'REDIS_URL'>['config']): Policy {
  return {
    ttls: config.CACHE_TTLS,
    fields: config.CACHE_FIELDS ?? {},
    messagesPerChannel: config.CACHE_MESSAGES_PER_CHANNEL,
    memberMaxAgeMs: config.CACHE_MEMBER_MAX_AGE_SECONDS * 1_000,
    membersAge: (config.DISCORD_INTENTS & GatewayIntentBits.GuildMembers) === 0,
  };
}

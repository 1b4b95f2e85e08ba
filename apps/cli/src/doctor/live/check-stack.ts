// The steps of the live check that only read.
import { ForbiddenError, NotFoundError } from '@shardyard/clients/rest';
import { type ServiceName, type Status, shardOf } from '@shardyard/protocol';
import { type APIUser, Routes } from 'discord-api-types/v10';
import { type LiveDeps, type Outcome, type Place, passed } from './live-deps.ts';

const NEEDED_SERVICES: readonly ServiceName[] = ['rest', 'gateway', 'cache'];

export function checkServices({ instances, shards, problems }: Status): Outcome {
  const countOf = (name: string): number => instances.filter(({ service, error }) => service === name && !error).length;
  const missing = NEEDED_SERVICES.filter((name) => countOf(name) === 0);
  if (missing.length > 0) throw new Error(`No ${missing.join(' and no ')} answers. See \`shardyard status\`.`);
  const services = [...new Set(instances.map(({ service }) => service))].map((name) => `${countOf(name)} ${name}`);
  const guilds = shards.reduce((sum, shard) => sum + (shard.guilds ?? 0), 0);
  const text = `${services.join(', ')}. Shards: ${shards.length}. Guilds: ${guilds}.`;
  return problems.length === 0 ? passed(text) : { verdict: 'warn', text: [text, ...problems].join(' ') };
}

/** Finds the channel's guild and shard, and throws unless a message there can come back through the gateway. */
export async function findPlace({ rest }: LiveDeps, { shards }: Status, channelId: string): Promise<Place> {
  const [me, channel] = await Promise.all([
    rest.makeRequest<APIUser>('GET', '/users/@me'),
    rest.makeRequest<{ guild_id?: string }>('GET', Routes.channel(channelId)).catch((error: unknown) => {
      if (!(error instanceof NotFoundError || error instanceof ForbiddenError)) throw error;
      throw new Error(`${error.message}. Give the id of a text channel that the bot can see.`, { cause: error });
    }),
  ]);
  const guildId = channel.guild_id;
  if (!guildId) throw new Error('That is a direct message, which would disturb a person. Give a channel of a guild.');
  if (shards.length === 0) throw new Error('No shard has started yet. See `shardyard status`.');
  const shardId = shardOf(guildId, shards.length);
  const stage = shards[shardId]?.stage;
  if (stage !== 'ready') throw new Error(`Its shard ${shardId} is ${stage}, not ready. See \`shardyard status\`.`);
  return { botId: me.id, channelId, guildId, shardId };
}

import { Appender } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';
import type { ServiceContext } from '@shardyard/service';
import { CHUNK_ALLOWANCE_BYTES } from './commands/member-collector.ts';
import type { Presences } from './commands/presences.ts';
import { EventTypes } from './frames/event-types.ts';
import { declareMetrics } from './metrics.ts';
import { type PlanStore, roleIn } from './plan-store.ts';
import { Backpressure } from './shard/backpressure.ts';
import { IdentifyQueueClient } from './shard/permits.ts';
import type { ShardSurroundings } from './shard/surroundings.ts';
import { Trimmer } from './trimmer.ts';

export type GatewayContext = ServiceContext<'REDIS_URL' | 'DISCORD_TOKEN'>;

const LOG_FAILURES_EVERY_MS = 10_000;

/** Builds what the shards share, and starts trimming the streams that they fill. */
export function createSurroundings(
  context: GatewayContext,
  plans: PlanStore,
  presences: Presences,
  gatewayUrl: ShardSurroundings['gatewayUrl'],
): ShardSurroundings {
  const { broker, config, clock, log, metrics } = context;
  const { onStored, ...recorders } = declareMetrics(metrics);
  let loggedAt = Number.NEGATIVE_INFINITY;
  const appender = new Appender(broker, {
    onStored(tookMs) {
      onStored(tookMs);
      backpressure.relieve();
      trimmer.noteStored();
    },
    onFailure(error) {
      const isFull = error.message.startsWith('OOM');
      if (isFull) trimmer.noteRedisFull();
      if (clock.now() - loggedAt < LOG_FAILURES_EVERY_MS) return;
      loggedAt = clock.now();
      if (isFull) log.warn('Redis is full, so events wait here. Raise its maxmemory, or lower BROKER_MAX_EVENTS.');
      else logRedisError(broker, error, 'appending events');
    },
  });
  const backpressure = new Backpressure(appender, config.GATEWAY_BUFFER_MB * 1024 * 1024);
  const trimmer = new Trimmer(broker, appender, config.BROKER_MAX_EVENTS);
  trimmer.run(context.stopping).catch(context.fail);
  const authorization = config.PROXY_SECRET ?? `Bot ${config.DISCORD_TOKEN}`;
  return {
    ...recorders,
    link: broker,
    settings: {
      token: config.DISCORD_TOKEN,
      intents: config.DISCORD_INTENTS,
      largeThreshold: config.GATEWAY_LARGE_THRESHOLD,
      compression: config.GATEWAY_COMPRESSION,
      clock,
      random: Math.random,
    },
    appender,
    backpressure,
    eventTypes: new EventTypes(metrics, config.GATEWAY_IGNORE_EVENTS),
    permits: new IdentifyQueueClient(config.IDENTIFY_QUEUE_URL, authorization, clock, log),
    chunkAllowance: { bytes: CHUNK_ALLOWANCE_BYTES },
    gatewayUrl,
    presenceOf: (shardId) => presences.of(shardId),
    roleOf: (set) => roleIn(plans.plan, set),
    recordLoss: (kind, reason) => broker.losses.record(kind, 1, reason),
    refusal: undefined,
  };
}

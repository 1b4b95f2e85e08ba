import { runInBackground } from '@shardyard/async';
import { Appender } from '@shardyard/broker';
import { logRedisError } from '@shardyard/redis';
import { MAX_CHUNK_MEMORY_BYTES } from './commands/member-collector.ts';
import type { PresenceStore } from './commands/presence-store.ts';
import { EventTypes } from './frames/event-types.ts';
import { selectDecoderMode } from './frames/select-decoder-mode.ts';
import type { GatewayContext } from './gateway-context.ts';
import { declareMetrics } from './metrics.ts';
import type { PlanStore } from './plan-store.ts';
import { Backpressure } from './shard/backpressure.ts';
import { IdentifyQueueClient } from './shard/identify-queue-client.ts';
import type { ShardDeps } from './shard/shard-deps.ts';
import { roleInPlan } from './shard/shard-role.ts';
import { ShardEventWriter } from './shard-event-writer.ts';
import { Trimmer } from './trimmer.ts';

const LOG_FAILURES_EVERY_MS = 10_000;

/** Builds what the shards share, and starts trimming the streams that they append to. */
export function createShardDeps(
  context: GatewayContext,
  plans: PlanStore,
  presences: PresenceStore,
  gatewayUrl: ShardDeps['gatewayUrl'],
): ShardDeps {
  const { broker, config, clock, log, metrics } = context;
  const { onStored, ...shardMetrics } = declareMetrics(metrics);
  let failureLoggedAt = Number.NEGATIVE_INFINITY;
  const appender = new Appender(broker, {
    gatherMs: config.GATEWAY_GATHER_MS,
    onStored(tookMs) {
      onStored(tookMs);
      backpressure.onStored();
      trimmer.onStored();
    },
    onFailure(error) {
      const isRedisFull = error.message.startsWith('OOM');
      if (isRedisFull) trimmer.onRedisFull();
      if (clock.now() - failureLoggedAt < LOG_FAILURES_EVERY_MS) return;
      failureLoggedAt = clock.now();
      if (isRedisFull)
        log.warn('Redis is full, so events are buffered. Raise its maxmemory, or lower BROKER_MAX_EVENTS.');
      else logRedisError(broker, error, 'appending events');
    },
  });
  const backpressure = new Backpressure(clock, appender, config.GATEWAY_BUFFER_MB * 1024 * 1024);
  const trimmer = new Trimmer(broker, appender, config.BROKER_MAX_EVENTS, config.BROKER_MAX_BYTES);
  runInBackground(trimmer.run(context.stopping), context.stopping);
  const authorization = config.PROXY_SECRET ?? `Bot ${config.DISCORD_TOKEN}`;
  return {
    ...shardMetrics,
    broker,
    settings: {
      token: config.DISCORD_TOKEN,
      intents: config.DISCORD_INTENTS,
      largeThreshold: config.GATEWAY_LARGE_THRESHOLD,
      compression: config.GATEWAY_COMPRESSION,
      decoderMode: selectDecoderMode(config.GATEWAY_COMPRESSION, log),
      proxySettings: { HTTPS_PROXY: config.HTTPS_PROXY, NO_PROXY: config.NO_PROXY },
      clock,
      random: Math.random,
    },
    appender,
    backpressure,
    eventTypes: new EventTypes(metrics, config.GATEWAY_IGNORE_EVENTS),
    permits: new IdentifyQueueClient(config.IDENTIFY_QUEUE_URL, authorization, clock, log),
    chunkMemory: { freeBytes: MAX_CHUNK_MEMORY_BYTES },
    shardEvents: new ShardEventWriter(broker),
    gatewayUrl,
    isStopped: (shardId) => presences.isStopped(shardId),
    presenceOf: (shardId) => presences.of(shardId),
    roleOf: (set) => roleInPlan(plans.plan, set),
    recordLoss: (kind, reason) => broker.losses.record(kind, 1, reason),
    fatalClose: undefined,
  };
}

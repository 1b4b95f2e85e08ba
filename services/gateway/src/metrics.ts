import { type GatewayReport, replayUseOf, type ShardStage } from '@shardyard/protocol';
import type { Metrics } from '@shardyard/service';

export interface GatewayMetrics {
  onReconnect(reason: string): void;
  onSession(how: 'identify' | 'resume'): void;
  onLatency(ms: number): void;
  onStored(tookMs: number): void;
  eventCounterOf(shardId: number, type: string): { add(): void };
}

/** Declares the metrics that are updated as things happen. The counter of events by type is in `EventTypes`. */
export function declareMetrics(metrics: Metrics): GatewayMetrics {
  const reconnects = metrics.counter({
    name: 'gatewayReconnects',
    help: 'Connections to Discord that ended and were replaced.',
    tags: ['reason'],
    maxSeries: 50,
  });
  const sessions = metrics.counter({ name: 'gatewaySessions', help: 'Handshakes that succeeded.', tags: ['how'] });
  const latency = metrics.histogram({ name: 'gatewayLatency', help: 'The time from a heartbeat to its ACK.' }).with();
  const appendTime = metrics
    .histogram({ name: 'gatewayAppendTime', help: 'How long Redis took to store a batch of events.' })
    .with();
  const shardEvents = metrics.counter({
    name: 'shardEvents',
    help: 'Events received from Discord, by shard and type.',
    tags: ['shard', 'type'],
    maxSeries: 20_000,
  });
  // This creates the series with the value 0, so that a dashboard shows zero instead of no data.
  reconnects.with('reconnect');
  return {
    onReconnect: (reason) => reconnects.with(reason).add(),
    onSession: (how) => sessions.with(how).add(),
    onLatency: (ms) => latency.observe(ms),
    onStored: (tookMs) => appendTime.observe(tookMs),
    eventCounterOf: (shardId, type) => shardEvents.with(String(shardId), type),
  };
}

const STAGES: readonly ShardStage[] = [
  'claiming',
  'queued',
  'connecting',
  'identifying',
  'resuming',
  'ready',
  'backing-off',
  'waiting-for-redis',
  'failed',
  'stopped',
];

/** Declares the gauges, which are filled from the gateway's report before each export. */
export function exportReport(metrics: Metrics, read: () => GatewayReport): void {
  const gauge = (name: string, help: string, tags?: string[]) => metrics.gauge({ name, help, tags, maxSeries: 20_000 });
  const stages = gauge('gatewayShards', "This instance's shards in each stage, without those on standby.", ['stage']);
  const shardCount = gauge('gatewayShardCount', "The bot's total number of shards.");
  const up = gauge('shardUp', '1 while the shard is ready.', ['shard']);
  const latency = gauge('shardLatencyMs', "The shard's latest heartbeat round trip.", ['shard']);
  const guilds = gauge('shardGuilds', 'Guilds on the shard.', ['shard']);
  const replayUse = gauge('shardReplayUse', "The part of Discord's replay that a takeover would need.", ['shard']);
  const buffered = gauge('gatewayBuffered', 'Bytes of events that wait for Redis.');
  metrics.beforeExport(() => {
    const report = read();
    const shards = report.shards.filter(({ standby }) => !standby);
    for (const stage of STAGES) stages.with(stage).set(shards.filter((shard) => shard.stage === stage).length);
    shardCount.with().set(report.shardCount);
    for (const perShardGauge of [up, latency, guilds, replayUse]) perShardGauge.clear();
    for (const shard of shards) {
      const id = String(shard.id);
      up.with(id).set(shard.stage === 'ready' ? 1 : 0);
      guilds.with(id).set(shard.guilds);
      replayUse.with(id).set(replayUseOf(shard, 'silent'));
      if (shard.latencyMs !== null) latency.with(id).set(shard.latencyMs);
    }
    buffered.with().set(report.bufferedBytes);
  });
}

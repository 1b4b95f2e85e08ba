import type { ShardReport } from '@shardyard/protocol';

const roundToTenths = (value: number): number => Math.round(value * 10) / 10;

/** A shard's heartbeat latency and traffic across all its connections, for its report. */
export class ShardStats {
  receivedBytes = 0;
  decodedBytes = 0;
  #latencyMs: number | null = null;
  #latencySum = 0;
  #heartbeats = 0;

  addLatency(ms: number): void {
    this.#latencyMs = roundToTenths(ms);
    this.#latencySum += ms;
    this.#heartbeats++;
  }

  report(): Pick<ShardReport, 'latencyMs' | 'meanLatencyMs' | 'compressionRatio'> {
    return {
      latencyMs: this.#latencyMs,
      meanLatencyMs: this.#heartbeats === 0 ? null : roundToTenths(this.#latencySum / this.#heartbeats),
      compressionRatio: this.receivedBytes === 0 ? 1 : roundToTenths(this.decodedBytes / this.receivedBytes),
    };
  }
}

import type { ShardReport } from '@shardyard/protocol';

const tenths = (value: number): number => Math.round(value * 10) / 10;

/** A shard's latency and traffic, across its connections. */
export class Vitals {
  receivedBytes = 0;
  decodedBytes = 0;
  #latencyMs: number | null = null;
  #latencySum = 0;
  #beats = 0;

  addLatency(ms: number): void {
    this.#latencyMs = tenths(ms);
    this.#latencySum += ms;
    this.#beats++;
  }

  report(): Pick<ShardReport, 'latencyMs' | 'meanLatencyMs' | 'compressionRatio'> {
    return {
      latencyMs: this.#latencyMs,
      meanLatencyMs: this.#beats === 0 ? null : tenths(this.#latencySum / this.#beats),
      compressionRatio: this.receivedBytes === 0 ? 1 : tenths(this.decodedBytes / this.receivedBytes),
    };
  }
}

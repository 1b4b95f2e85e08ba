import type { Family } from './family.ts';
import type { Snapshot } from './metrics.ts';
import { BUCKET_BOUNDS_MS, type Histogram } from './series.ts';

export const PROMETHEUS_CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

const toSnakeCase = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital}`).toLowerCase();

const SUFFIXES = { counter: '_total', gauge: '', histogram: '_seconds' } as const;

function sampleLine(name: string, labels: readonly string[], value: number): string {
  const shown = Number.isFinite(value) ? value : 'NaN';
  return labels.length === 0 ? `${name} ${shown}` : `${name}{${labels.join(',')}} ${shown}`;
}

function plainSample(name: string, labels: readonly string[], { value }: { value: number }): string[] {
  return [sampleLine(name, labels, value)];
}

function histogramSamples(name: string, labels: readonly string[], { buckets, sum, count }: Histogram): string[] {
  // In Prometheus, a bucket counts every value up to its bound (the label `le`), and durations are in seconds.
  let cumulativeCount = 0;
  const cumulative = buckets.map((inBucket, index) => {
    const boundMs = BUCKET_BOUNDS_MS[index];
    cumulativeCount += inBucket;
    return sampleLine(
      `${name}_bucket`,
      [...labels, `le="${boundMs === undefined ? '+Inf' : boundMs / 1_000}"`],
      cumulativeCount,
    );
  });
  return [...cumulative, sampleLine(`${name}_sum`, labels, sum / 1_000), sampleLine(`${name}_count`, labels, count)];
}

/** Formats metrics in Prometheus's text exposition format, for `/metrics`. Every tag value passes through `redact`. */
export function prometheusText(snapshot: Snapshot, redact: (text: string) => string): string {
  function section<Series>(
    family: Family<Series>,
    type: keyof typeof SUFFIXES,
    samplesOf: (name: string, labels: readonly string[], series: Series) => string[],
  ): string[] {
    const { name: camelCase, help, tags = [] } = family.spec;
    const name = `shardyard_${toSnakeCase(camelCase)}${SUFFIXES[type]}`;
    const samples = family.all().flatMap(({ tagValues, series }) => {
      const labels = tags.map((tag, index) => `${tag}="${redact(tagValues[index] ?? 'none').replaceAll('"', '\\"')}"`);
      return samplesOf(name, labels, series);
    });
    return [`# HELP ${name} ${help}`, `# TYPE ${name} ${type}`, ...samples];
  }

  const lines = [
    ...snapshot.counters.flatMap((family) => section(family, 'counter', plainSample)),
    ...snapshot.gauges.flatMap((family) => section(family, 'gauge', plainSample)),
    ...snapshot.histograms.flatMap((family) => section(family, 'histogram', histogramSamples)),
  ];
  return `${lines.join('\n')}\n`;
}

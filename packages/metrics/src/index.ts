export type { Family, MetricSpec } from './family.ts';
export { Metrics, type Snapshot } from './metrics.ts';
export { measureProcess } from './process.ts';
export { PROMETHEUS_CONTENT_TYPE, prometheusText } from './prometheus.ts';
export type { Counter, Gauge, Histogram } from './series.ts';

export type { Family } from './family.ts';
export { Metrics, type Snapshot } from './metrics.ts';
export { measureProcess } from './process.ts';
export { PROMETHEUS_CONTENT_TYPE, prometheusText } from './prometheus.ts';
export type { Counter, Histogram } from './series.ts';

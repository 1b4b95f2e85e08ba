export type { Family, MetricSpec } from './family.ts';
export { Metrics } from './metrics.ts';
export type { Counter, Gauge, Histogram } from './series.ts';

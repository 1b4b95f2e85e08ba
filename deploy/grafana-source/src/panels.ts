// Builds Grafana's JSON for each kind of panel, and for a dashboard of them.
import { DATA_SOURCE, type Query, targetOf } from './queries.ts';

/** Grafana's names for units. */
type Unit = 'short' | 'ms' | 'bytes' | 'percentunit' | 'reqps' | 'cps';

export interface Panel {
  readonly height: number;
  readonly model: { readonly title: string; readonly [setting: string]: unknown };
}

export interface Dashboard {
  readonly name: string;
  readonly title: string;
  /** The panels of a row share its width. */
  readonly rows: readonly (readonly Panel[])[];
}

interface GraphOptions {
  readonly unit?: Unit;
  readonly stack?: 'normal' | 'percent';
  /** Draws bars instead of lines. Use it for things that happen rarely. */
  readonly asBars?: boolean;
}

interface StatOptions {
  readonly unit?: Unit;
  /** The first item is the base colour. Each later item is a threshold and the colour for values at or above it. */
  readonly colours?: readonly [string, ...(readonly [number, string])[]];
  /** Makes the value cover the dashboard's time range instead of the last minute. No data then means zero. */
  readonly isTotal?: boolean;
  /** The text to show when there is no data and that is normal. Without it, the panel shows "No report" in red. */
  readonly noDataText?: string;
}

const GRID_WIDTH = 24;

function panel(type: string, title: string, description: string, queries: readonly Query[]): Panel['model'] {
  const format = type === 'table' ? 'table' : undefined;
  const targets = queries.map((query, index) => targetOf(query, 'ABCDEF'.charAt(index), format));
  return { type, title, description, datasource: DATA_SOURCE, targets };
}

/** A panel that draws values over time. */
export function graph(
  title: string,
  description: string,
  queries: readonly Query[],
  options: GraphOptions = {},
): Panel {
  const { unit = 'short', stack = 'none', asBars = false } = options;
  const custom = {
    drawStyle: asBars ? 'bars' : 'line',
    fillOpacity: asBars ? 80 : 10,
    stacking: { mode: asBars ? 'normal' : stack, group: 'A' },
  };
  const model = {
    ...panel('timeseries', title, description, queries),
    // Exports are 10 s apart. Grafana could pick a step of 15 s, which would hold one and two exports alternately.
    interval: '20s',
    fieldConfig: { defaults: { unit, min: 0, custom, ...(asBars && { noValue: 'None' }) }, overrides: [] },
    options: { legend: { showLegend: true, placement: 'bottom' }, tooltip: { mode: 'multi', sort: 'desc' } },
  };
  return { height: 8, model };
}

/** A panel that shows one number. */
export function stat(title: string, description: string, query: Query, options: StatOptions = {}): Panel {
  const {
    unit = 'short',
    colours: [base, ...bounds] = ['text'],
    isTotal = false,
    noDataText = isTotal ? '0' : undefined,
  } = options;
  const steps = [{ value: null, color: base }, ...bounds.map(([value, color]) => ({ value, color }))];
  const noData = noDataText ? { text: noDataText } : { text: 'No report', color: 'red' };
  const defaults = {
    unit,
    noValue: noData.text,
    mappings: [{ type: 'special', options: { match: 'null', result: noData } }],
    color: { mode: 'thresholds' },
    thresholds: { mode: 'absolute', steps },
  };
  const model = {
    ...panel('stat', title, description, [query]),
    ...(!isTotal && { timeFrom: '1m', hideTimeOverride: true }),
    fieldConfig: { defaults, overrides: [] },
    options: { reduceOptions: { calcs: ['lastNotNull'] }, graphMode: 'none', colorMode: 'value' },
  };
  return { height: 4, model };
}

/** A table that is sorted by the first column that the query names with `AS`, highest first. */
export function table(title: string, description: string, query: Query): Panel {
  const model = {
    ...panel('table', title, description, [query]),
    fieldConfig: { defaults: { decimals: 0, noValue: 'None' }, overrides: [] },
    options: { sortBy: [{ displayName: / AS "(.+?)"/.exec(query.text)?.[1], desc: true }] },
    transformations: [{ id: 'organize', options: { excludeByName: { Time: true } } }],
  };
  return { height: 9, model };
}

export function alertList(title: string, description: string): Panel {
  const stateFilter = { firing: true, pending: true, noData: true, error: true, normal: false };
  const options = { viewMode: 'list', groupMode: 'default', maxItems: 20, sortOrder: 3, stateFilter };
  return { height: 8, model: { type: 'alertlist', title, description, options } };
}

export const uidOf = (name: string): string => `shardyard-${name}`;

/** Returns a dashboard's JSON, with its panels positioned on Grafana's grid. */
export function dashboardModel({ name, title, rows }: Dashboard): object {
  let id = 0;
  let y = 0;
  const panels = rows.flatMap((row) => {
    const leftEdgeOf = (column: number): number => Math.round((column * GRID_WIDTH) / row.length);
    const h = Math.max(...row.map(({ height }) => height));
    const positioned = row.map(({ model }, column) => ({
      id: ++id,
      ...model,
      gridPos: { x: leftEdgeOf(column), y, w: leftEdgeOf(column + 1) - leftEdgeOf(column), h },
    }));
    y += h;
    return positioned;
  });
  return {
    uid: uidOf(name),
    title,
    tags: ['shardyard'],
    schemaVersion: 39,
    time: { from: 'now-1h', to: 'now' },
    refresh: '30s',
    graphTooltip: 1,
    links: [{ type: 'dashboards', title: 'Shardyard', tags: ['shardyard'], keepTime: true }],
    panels,
  };
}

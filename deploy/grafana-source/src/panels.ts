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
  /** Draws bars, for things that happen rarely. */
  readonly rare?: boolean;
}

interface StatOptions {
  readonly unit?: Unit;
  /** The colour below the first bound, then each bound and the colour from there on. */
  readonly colours?: readonly [string, ...(readonly [number, string])[]];
  /** Covers the dashboard's time range, in which no data means zero, and not just the last minute. */
  readonly isTotal?: boolean;
  /** Shown without data, where that is no fault. */
  readonly whenSilent?: string;
}

const GRID_WIDTH = 24;

function panel(type: string, title: string, description: string, queries: readonly Query[]): Panel['model'] {
  const format = type === 'table' ? 'table' : undefined;
  const targets = queries.map((query, index) => targetOf(query, 'ABCDEF'.charAt(index), format));
  return { type, title, description, datasource: DATA_SOURCE, targets };
}

export function graph(title: string, about: string, queries: readonly Query[], options: GraphOptions = {}): Panel {
  const { unit = 'short', stack = 'none', rare = false } = options;
  const custom = {
    drawStyle: rare ? 'bars' : 'line',
    fillOpacity: rare ? 80 : 10,
    stacking: { mode: rare ? 'normal' : stack, group: 'A' },
  };
  const model = {
    ...panel('timeseries', title, about, queries),
    // Grafana would also pick 15 s, which holds one export and two in turn.
    interval: '20s',
    fieldConfig: { defaults: { unit, min: 0, custom, ...(rare && { noValue: 'None' }) }, overrides: [] },
    options: { legend: { showLegend: true, placement: 'bottom' }, tooltip: { mode: 'multi', sort: 'desc' } },
  };
  return { height: 8, model };
}

export function stat(title: string, about: string, query: Query, options: StatOptions = {}): Panel {
  const {
    unit = 'short',
    colours: [base, ...bounds] = ['text'],
    isTotal = false,
    whenSilent = isTotal ? '0' : undefined,
  } = options;
  const steps = [{ value: null, color: base }, ...bounds.map(([value, color]) => ({ value, color }))];
  const silence = whenSilent ? { text: whenSilent } : { text: 'No report', color: 'red' };
  const defaults = {
    unit,
    noValue: silence.text,
    mappings: [{ type: 'special', options: { match: 'null', result: silence } }],
    color: { mode: 'thresholds' },
    thresholds: { mode: 'absolute', steps },
  };
  const model = {
    ...panel('stat', title, about, [query]),
    ...(!isTotal && { timeFrom: '1m', hideTimeOverride: true }),
    fieldConfig: { defaults, overrides: [] },
    options: { reduceOptions: { calcs: ['lastNotNull'] }, graphMode: 'none', colorMode: 'value' },
  };
  return { height: 4, model };
}

/** Sorted by the first column that the query names, highest first. */
export function table(title: string, about: string, query: Query): Panel {
  const model = {
    ...panel('table', title, about, [query]),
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

export function dashboardModel({ name, title, rows }: Dashboard): object {
  let id = 0;
  let y = 0;
  const panels = rows.flatMap((row) => {
    const edge = (column: number): number => Math.round((column * GRID_WIDTH) / row.length);
    const h = Math.max(...row.map(({ height }) => height));
    const placed = row.map(({ model }, column) => ({
      id: ++id,
      ...model,
      gridPos: { x: edge(column), y, w: edge(column + 1) - edge(column), h },
    }));
    y += h;
    return placed;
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

/** InfluxQL, and what the legend calls its series. */
export interface Query {
  readonly text: string;
  readonly alias: string;
}

export interface Scope {
  /** Tags to split by. */
  readonly by?: readonly string[];
  readonly where?: string;
  /** Stands in the legend before the tags' values. */
  readonly label?: string;
}

export const DATA_SOURCE = { type: 'influxdb', uid: 'influxdb' } as const;

const EACH_STEP = 'time($__interval)';
/** Every instance writes each gauge once in such a period. */
const EACH_EXPORT = 'time(10s)';

function select(expression: string, source: string, scope: Scope, period?: string, fill = 'null'): Query {
  const { by = [], where, label } = scope;
  const groups = [...(period ? [period] : []), ...by.map((tag) => `"${tag}"`)];
  const clauses = [
    `SELECT ${expression} FROM ${source.startsWith('(') ? source : `"${source}"`}`,
    `WHERE ${where ? `(${where}) AND ` : ''}$timeFilter`,
    groups.length > 0 && `GROUP BY ${groups.join(', ')}`,
    period && `fill(${fill})`,
  ];
  const alias = [label, ...by.map((tag) => `$tag_${tag}`)].filter(Boolean).join(' ');
  return { text: clauses.filter(Boolean).join(' '), alias };
}

/** Adds up the instances within each export first, so that one that was replaced does not count twice. */
function selectFromSums(expression: string, gauge: string, scope: Scope, period?: string): Query {
  const sums = select('sum("value") AS "total"', gauge, scope, EACH_EXPORT, 'none');
  return select(expression, `(${sums.text})`, { ...scope, where: undefined }, period);
}

/** A counter, or a histogram's observations, each second. */
export const perSecond = (counter: string, scope: Scope): Query =>
  select('sum("count") * 1000 / $__interval_ms', counter, scope, EACH_STEP, '0');

/** A counter, in each step of the graph. */
export const perStep = (counter: string, scope: Scope): Query => select('sum("count")', counter, scope, EACH_STEP, '0');

/** A gauge, added up over the instances. */
export const summed = (gauge: string, scope: Scope): Query => selectFromSums('mean("total")', gauge, scope, EACH_STEP);

export const highest = (gauge: string, scope: Scope): Query => select('max("value")', gauge, scope, EACH_STEP);

export const lowest = (gauge: string, scope: Scope): Query => select('min("value")', gauge, scope, EACH_STEP);

export const average = (gauge: string, scope: Scope): Query => select('mean("value")', gauge, scope, EACH_STEP);

export const meanTime = (histogram: string, scope: Scope = {}): Query =>
  select('sum("sum") / sum("count")', histogram, { label: 'mean', ...scope }, EACH_STEP);

/** Percentiles cannot be merged, so this is the highest that any one series had. */
export const worstP99 = (histogram: string, scope: Scope = {}): Query =>
  select('max("p99")', histogram, { label: 'worst p99', ...scope }, EACH_STEP);

/** One value for the whole time range. */
export const overall = (expression: string, metric: string, scope: Scope = {}): Query =>
  select(expression, metric, scope);

/** The highest sum of a gauge over the instances, which a half-written export cannot lower. */
export const highestSum = (gauge: string, scope: Scope = {}): Query => selectFromSums('max("total")', gauge, scope);

export function targetOf({ text, alias }: Query, refId: string, resultFormat = 'time_series'): object {
  return { refId, datasource: DATA_SOURCE, rawQuery: true, query: text, resultFormat, ...(alias && { alias }) };
}

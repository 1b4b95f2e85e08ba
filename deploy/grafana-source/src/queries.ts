// Builds the InfluxQL queries of panels and alerts.

/** An InfluxQL query, and the name of its series in the legend. */
export interface Query {
  readonly text: string;
  readonly alias: string;
}

export interface QueryOptions {
  /** The tags to group by. */
  readonly by?: readonly string[];
  readonly where?: string;
  /** Text that the legend shows before the tags' values. */
  readonly label?: string;
}

export const DATA_SOURCE = { type: 'influxdb', uid: 'influxdb' } as const;

/** A step is the time that one point of a graph covers. Grafana chooses its length. */
const EACH_STEP = 'time($__interval)';
/** Every instance writes each gauge once in this period. */
const EACH_EXPORT = 'time(10s)';

function select(expression: string, source: string, options: QueryOptions, period?: string, fill = 'null'): Query {
  const { by = [], where, label } = options;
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

/**
 * First adds up the instances within each export period, and then applies the expression to those sums. That way an
 * instance and its replacement are not both counted in a longer period.
 */
function selectFromSums(expression: string, gauge: string, options: QueryOptions, period?: string): Query {
  const sums = select('sum("value") AS "total"', gauge, options, EACH_EXPORT, 'none');
  return select(expression, `(${sums.text})`, { ...options, where: undefined }, period);
}

/** The rate per second of a counter, or of a histogram's observations. */
export const perSecond = (counter: string, options: QueryOptions): Query =>
  select('sum("count") * 1000 / $__interval_ms', counter, options, EACH_STEP, '0');

/** The increase of a counter in each step of the graph. */
export const perStep = (counter: string, options: QueryOptions): Query =>
  select('sum("count")', counter, options, EACH_STEP, '0');

/** A gauge, added up over the instances. */
export const summed = (gauge: string, options: QueryOptions): Query =>
  selectFromSums('mean("total")', gauge, options, EACH_STEP);

export const highest = (gauge: string, options: QueryOptions): Query =>
  select('max("value")', gauge, options, EACH_STEP);

export const lowest = (gauge: string, options: QueryOptions): Query =>
  select('min("value")', gauge, options, EACH_STEP);

export const average = (gauge: string, options: QueryOptions): Query =>
  select('mean("value")', gauge, options, EACH_STEP);

export const meanTime = (histogram: string, options: QueryOptions = {}): Query =>
  select('sum("sum") / sum("count")', histogram, { label: 'mean', ...options }, EACH_STEP);

/** The highest p99 of any single series. Percentiles of several series cannot be combined into one. */
export const worstP99 = (histogram: string, options: QueryOptions = {}): Query =>
  select('max("p99")', histogram, { label: 'worst p99', ...options }, EACH_STEP);

/** One value for the whole time range. */
export const overall = (expression: string, metric: string, options: QueryOptions = {}): Query =>
  select(expression, metric, options);

/**
 * The highest sum of a gauge over all instances. Unlike the latest sum, it is right even while some instances have not
 * yet written their latest export.
 */
export const highestSum = (gauge: string, options: QueryOptions = {}): Query =>
  selectFromSums('max("total")', gauge, options);

/** Returns the query as a "target", which is its form in Grafana's JSON. */
export function targetOf({ text, alias }: Query, refId: string, resultFormat = 'time_series'): object {
  return { refId, datasource: DATA_SOURCE, rawQuery: true, query: text, resultFormat, ...(alias && { alias }) };
}

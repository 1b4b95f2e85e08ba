// Reads the provisioned files and evaluates them as Grafana would.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { PROJECT_ROOT } from '@shardyard/harness';

export interface TimeRange {
  readonly from: number;
  readonly to: number;
}

function readAll(folder: string) {
  const path = join(PROJECT_ROOT, 'deploy/grafana', folder);
  return readdirSync(path).map((name) => JSON.parse(readFileSync(join(path, name), 'utf8')));
}

export const DASHBOARDS = readAll('dashboards');
export const RULES = readAll('provisioning/alerting').flatMap(({ groups }) => groups.flatMap(({ rules }) => rules));

/** Replaces Grafana's macros, such as `$timeFilter`, so that InfluxDB can run the query. */
export function expandMacros(query: string, { from, to }: TimeRange, stepSeconds = 20): string {
  return query
    .replaceAll('$timeFilter', `time >= ${from}ms and time <= ${to}ms`)
    .replaceAll('$__interval_ms', String(stepSeconds * 1_000))
    .replaceAll('$__interval', `${stepSeconds}s`);
}

/**
 * Evaluates an alert rule at the time `now`. Returns the tag values of each series for which it fires, or `no data`.
 */
export async function evaluateRule(rule, influx, now: number): Promise<string[] | 'no data'> {
  const results = new Map();
  for (const { refId, model, relativeTimeRange } of rule.data) {
    if (model.rawQuery) {
      results.set(
        refId,
        await influx.query(expandMacros(model.query, { from: now - relativeTimeRange.from * 1_000, to: now })),
      );
    } else if (model.type === 'reduce' && model.reducer === 'last') {
      const lastValues = results
        .get(model.expression)
        .map(({ tags = {}, values }) => [Object.values(tags).join(' '), values.at(-1)[1]]);
      results.set(refId, new Map(lastValues));
    } else {
      const inputs = model.expression.match(/(?<=\$)\w+/g).map((name) => [`$${name}`, results.get(name)]);
      if (inputs.some(([, numbers]) => numbers.size === 0)) return 'no data';
      const scopeOf = (tags) => Object.fromEntries(inputs.map(([name, numbers]) => [name, numbers.get(tags)]));
      results.set(
        refId,
        [...inputs[0][1].keys()].filter((tags) => runInNewContext(model.expression, scopeOf(tags))),
      );
    }
  }
  return results.get(rule.condition);
}

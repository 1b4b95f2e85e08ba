import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Build } from './builds.ts';
import type { Deployment } from './deployment.ts';

/** Each metric of the reference in docs/metrics.md, alone and with each of its tags. */
export function documentedMetrics({ root }: Build): string[] {
  const page = readFileSync(join(root, 'docs', 'metrics.md'), 'utf8');
  const rows = [...page.matchAll(/^\| (`.*?) \| (?:counter|gauge|histogram) \|(.*?)\|/gm)];
  const namesIn = (cell = ''): string[] => cell.match(/(?<=`)\w+(?=`)/g) ?? [];
  return rows.flatMap(([, names, tags]) =>
    namesIn(names).flatMap((name) => [name, ...namesIn(tags).map((tag) => `${name} tag ${tag}`)]),
  );
}

/** Each measurement in InfluxDB's line protocol, alone and with each of its tags and fields. */
export function influxMetrics(lines: string): string[] {
  const entries = lines.split('\n').flatMap((line) => {
    const [series = '', fields] = line.replace(/\\./g, '').split(' ');
    if (!fields) return [];
    const [name, ...tags] = series.split(',');
    const keys = (kind: string, pairs: string[]) => pairs.map((pair) => `${name} ${kind} ${pair.split('=')[0]}`);
    return [name, ...keys('tag', tags), ...keys('field', fields.split(','))];
  });
  return [...new Set(entries)] as string[];
}

/** Each metric on `/metrics` with its service and its type, and each sample's name with each of its labels. */
export async function prometheusMetrics(deployment: Deployment): Promise<string[]> {
  const entries = new Set<string>();
  for (const { service, url } of deployment.running()) {
    for (const line of (await (await fetch(`${url}/metrics`)).text()).split('\n')) {
      if (line.startsWith('# TYPE ')) entries.add(`${service} ${line.slice('# TYPE '.length)}`);
      // Any one instance gives the figures of the whole system, so a sample is not tied to a service.
      const [name] = /^\w+/.exec(line) ?? [];
      if (!name) continue;
      entries.add(name);
      for (const [, label] of line.matchAll(/(\w+)="(?:[^"\\]|\\.)*"/g)) entries.add(`${name} label ${label}`);
    }
  }
  return [...entries];
}

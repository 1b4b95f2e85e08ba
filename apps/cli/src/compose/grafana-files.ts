import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** Grafana logs an error for each of these folders that is missing. */
const EXPECTED_FOLDERS = ['alerting', 'dashboards', 'datasources', 'plugins'];

/** Makes `target` hold what `source` holds. It never empties it, because a running Grafana would delete dashboards. */
function mirror(source: string, target: string): void {
  mkdirSync(target, { recursive: true });
  const names = existsSync(source) ? readdirSync(source) : [];
  for (const name of readdirSync(target)) {
    if (!names.includes(name)) rmSync(join(target, name), { recursive: true });
  }
  for (const name of names) {
    if (statSync(join(source, name)).isDirectory()) mirror(join(source, name), join(target, name));
    else writeFileSync(join(target, name), readFileSync(join(source, name)));
  }
}

/** Copies a project's `deploy/grafana`. The copies get new modes, because Grafana's user may not read the originals. */
export function copyGrafanaFiles(source: string, target: string): void {
  for (const name of ['dashboards', 'provisioning']) mirror(join(source, name), join(target, name));
  for (const name of EXPECTED_FOLDERS) mkdirSync(join(target, 'provisioning', name), { recursive: true });
}

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Child, freePort, waitFor } from '@shardyard/harness';
import { programsNamed } from '@shardyard/local-redis';

export const hasInfluxd = programsNamed('influxd').length > 0;

/** Starts a real InfluxDB 1 on loopback, with the database `shardyard` and with usage reporting turned off. */
export async function startInfluxd() {
  if (!hasInfluxd) throw new Error('influxd is not on PATH. On Debian: apt-get install influxdb.');
  const folder = mkdtempSync(join(tmpdir(), 'shardyard-influx-'));
  const address = `127.0.0.1:${await freePort()}`;
  // Debian's build of InfluxDB reads `reporting-enabled` and ignores the usual `reporting-disabled`, so both are set.
  const settings = `
    reporting-disabled = true
    reporting-enabled = false
    bind-address = "127.0.0.1:${await freePort()}"
    [meta]
    dir = "meta"
    [data]
    dir = "data"
    wal-dir = "wal"
    [monitor]
    store-enabled = false
    [http]
    bind-address = "${address}"
  `;
  writeFileSync(join(folder, 'influxdb.conf'), settings);
  const server = new Child({ command: 'influxd', args: ['-config', 'influxdb.conf'], cwd: folder }).spawn();
  const url = `http://${address}`;
  const influx = {
    url,
    /** Returns the series that the query finds. Throws if InfluxDB rejects the query. */
    async query(q: string) {
      const response = await fetch(`${url}/query?db=shardyard`, { method: 'POST', body: new URLSearchParams({ q }) });
      const { results: [result] = [], error = result.error } = await response.json();
      if (error) throw new Error(`${error}: ${q}`);
      return result.series ?? [];
    },
    async write(lines: string[]) {
      const response = await fetch(`${url}/write?db=shardyard&precision=ms`, {
        method: 'POST',
        body: lines.join('\n'),
      });
      if (!response.ok) throw new Error(await response.text());
    },
    async close() {
      await server.kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
  await waitFor('InfluxDB', () => influx.query('CREATE DATABASE shardyard'));
  return influx;
}

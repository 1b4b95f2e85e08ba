import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { systemClock } from '@shardyard/async';
import { OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { copyGrafanaFiles } from '../compose/grafana-files.ts';
import { ensureInfluxWriter } from '../compose/influx-writer.ts';
import { upgrade } from '../compose/upgrade.ts';
import { tryLock } from '../supervisor/os-lock.ts';

interface UpgradeOptions {
  readonly timeout: string;
  readonly skipChecks?: boolean;
}

const POSITIVE_WHOLE_NUMBER = /^[1-9]\d{0,5}$/;

async function runUpgrade({ timeout, skipChecks = false }: UpgradeOptions): Promise<void> {
  if (!POSITIVE_WHOLE_NUMBER.test(timeout))
    throw new OperatorError('--timeout takes a number of seconds, such as 600.');
  if (!(await tryLock(`upgrade ${realpathSync('.')}`))) {
    throw new OperatorError('Another upgrade is running in this folder. Wait until it has ended.');
  }
  const interrupted = new AbortController();
  // SIGHUP comes when an SSH connection breaks. The upgrade must then go back without its terminal.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => interrupted.abort());
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => interrupted.abort());
  const timeoutMs = Number(timeout) * 1_000;
  await upgrade({ clock: systemClock, timeoutMs, skipChecks, say: console.log, signal: interrupted.signal });
}

async function prepareMetrics(url: string, secrets: string, source: string, target: string): Promise<void> {
  copyGrafanaFiles(source, target);
  const read = (name: string): string => readFileSync(join(secrets, name), 'utf8');
  await ensureInfluxWriter({
    url,
    adminToken: read('influx-token'),
    bucket: 'shardyard',
    login: read('influx-writer'),
  });
}

/** Adds `shardyard upgrade`, and the command that the container `metrics-setup` runs. */
export function addComposeCommands(program: Command): void {
  program
    .command('upgrade')
    .description('move the Compose stack of this folder to the current code and settings, without downtime')
    .option('--timeout <seconds>', 'how long a new container may take to become ready', '300')
    .option('--skip-checks', 'do not try the new settings first')
    .action(runUpgrade);
  program
    .command('prepare-metrics', { hidden: true })
    .arguments('<influx-url> <secrets-folder> <grafana-source> <grafana-target>')
    .action(prepareMetrics);
}

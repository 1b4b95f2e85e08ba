import { existsSync } from 'node:fs';
import { OperatorError, type Status } from '@shardyard/protocol';
import { showDocker, tryDocker } from './docker.ts';
import type { Step } from './plan.ts';
import type { Project } from './project.ts';

/** `gateway` has the token. InfluxDB is left out, because the bot does not depend on it. */
const RUN_WITH_NEW_SETTINGS = ['compose', 'run', '--rm', '--no-deps', '-T', '--env', 'INFLUX_URL=', 'gateway'];

/** Refuses the changes that can be seen in the compose file, before anything is built. */
export function checkDefinitions(project: Project, steps: readonly Step[]): void {
  for (const { service, old } of steps) {
    const { environment, volumes = [] } = project.services[service] ?? {};
    // Compose prints each `$` of a value twice.
    const secret = (environment?.PROXY_SECRET ?? '').replaceAll('$$', () => '$');
    const secretOf = (entries: readonly string[]): string =>
      entries.find((entry) => entry.startsWith('PROXY_SECRET='))?.slice('PROXY_SECRET='.length) ?? '';
    if (service === 'rest' && old.some((container) => secretOf(container.environment) !== secret)) {
      throw new OperatorError(
        'PROXY_SECRET has changed, so old and new containers would refuse each other. ' +
          'Run `docker compose up -d --build`, which restarts them together.',
      );
    }
    const missing = volumes.find(({ type, source = '' }) => type === 'bind' && !existsSync(source));
    if (missing) throw new OperatorError(`${service} mounts ${missing.source}, which does not exist. Check BOT_DIR.`);
  }
}

/** Tries the new image with the new settings, in containers that take no work. */
export async function checkSettings(steps: readonly Step[], signal: AbortSignal): Promise<void> {
  if (!(await showDocker([...RUN_WITH_NEW_SETTINGS, 'doctor'], signal))) {
    signal.throwIfAborted();
    throw new OperatorError('The new settings fail the checks above.');
  }
  if (!steps.some(({ old }) => old.some(({ isHealthy }) => isHealthy))) return;
  // An empty Redis passes every check of `doctor`, but gateways that start on it identify and then run beside the old.
  const { stdout, stderr } = await tryDocker(...RUN_WITH_NEW_SETTINGS, 'status', '--json');
  const { instances, problems }: Partial<Status> = stdout.startsWith('{') ? JSON.parse(stdout) : {};
  if (!instances) throw new OperatorError(`The new image cannot read the status: ${problems?.join(' ') ?? stderr}`);
  if (instances.length === 0) {
    throw new OperatorError(
      'The running services are not in the Redis that the new settings name. Check REDIS_URL and REDIS_PREFIX. ' +
        'To start afresh there, with new sessions, run `docker compose up -d --build`.',
    );
  }
}

import { existsSync, readdirSync } from 'node:fs';
import { enabledServices, parseConfig } from '@shardyard/config';
import { EXIT_NEEDS_OPERATOR, OperatorError, type Status } from '@shardyard/protocol';
import { showDocker, tryDocker } from './docker.ts';
import type { Step } from './plan.ts';
import type { Container, Project } from './project.ts';

/** InfluxDB is left out, because the bot does not depend on it. */
const RUN_WITH_NEW_SETTINGS = ['compose', 'run', '--rm', '--no-deps', '-T', '--env', 'INFLUX_URL='];
/** `gateway` has the token. */
const RUN_IN_GATEWAY = [...RUN_WITH_NEW_SETTINGS, 'gateway'];

function willRunModules(project: Project, steps: readonly Step[]): boolean {
  if (!steps.some(({ service, count }) => service === 'handler' && count > 0)) return false;
  // Compose takes a comment after an empty value for the value.
  const read = (name: string): string | undefined => project.services.handler?.environment?.[name]?.replace(/^#.*/, '');
  const { config } = parseConfig({ GATEWAY_PROXY_URL: read('GATEWAY_PROXY_URL'), HANDLERS: read('HANDLERS') });
  return enabledServices(config).includes('handler');
}

function isEmptyFolder(path: string): boolean {
  try {
    return readdirSync(path).length === 0;
  } catch {
    // The container's user may be able to read a folder that this user cannot.
    return false;
  }
}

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
  const folder = project.services.handler?.volumes?.find(
    ({ type, target }) => type === 'bind' && target === '/app/bot',
  )?.source;
  if (folder && isEmptyFolder(folder) && willRunModules(project, steps)) {
    throw new OperatorError(`handler mounts ${folder}, which is empty. Check BOT_DIR, or set HANDLERS=off.`);
  }
}

/** Takes the new containers before they start, because they show the volumes of both the compose file and the image. */
export function checkVolumes(created: readonly Container[]): void {
  for (const { service, anonymousVolumes } of created) {
    const [folder] = anonymousVolumes;
    if (folder === undefined) continue;
    throw new OperatorError(
      `${service} has an anonymous volume at ${folder}, so its new containers would start without the files in it. ` +
        `Copy them out with \`docker compose cp ${service}:${folder} .\`, and mount a named volume or a folder there.`,
    );
  }
}

/** Loads the modules in a container that takes no events and registers no commands. */
export async function checkModules(
  project: Project,
  steps: readonly Step[],
  say: (text: string) => void,
): Promise<void> {
  if (!willRunModules(project, steps)) return;
  if (!steps.some(({ service, old }) => service === 'rest' && old.some(({ isHealthy }) => isHealthy))) {
    return say('The modules are not checked, because loading them needs a healthy `rest`.');
  }
  say('Checking the modules.');
  const { code, stderr } = await tryDocker(...RUN_WITH_NEW_SETTINGS, 'handler', 'commands', 'sync', '--dry-run');
  if (code === EXIT_NEEDS_OPERATOR) throw new OperatorError(`The modules fail their check:\n${stderr.trim()}`);
  // A handler also starts when its commands cannot be registered.
  if (code !== 0) say(stderr.trim());
}

/** Tries the new image with the new settings, in containers that take no work. */
export async function checkSettings(steps: readonly Step[], signal: AbortSignal): Promise<void> {
  if (!(await showDocker([...RUN_IN_GATEWAY, 'doctor'], signal))) {
    signal.throwIfAborted();
    throw new OperatorError('The new settings fail the checks above.');
  }
  if (!steps.some(({ old }) => old.some(({ isHealthy }) => isHealthy))) return;
  // An empty Redis passes every check of `doctor`, but gateways that start on it identify and then run beside the old.
  const { stdout, stderr } = await tryDocker(...RUN_IN_GATEWAY, 'status', '--json');
  const { instances, problems }: Partial<Status> = stdout.startsWith('{') ? JSON.parse(stdout) : {};
  if (!instances) throw new OperatorError(`The new image cannot read the status: ${problems?.join(' ') ?? stderr}`);
  if (instances.length === 0) {
    throw new OperatorError(
      'The running services are not in the Redis that the new settings name. Check REDIS_URL and REDIS_PREFIX. ' +
        'To start afresh there, with new sessions, run `docker compose up -d --build`.',
    );
  }
}

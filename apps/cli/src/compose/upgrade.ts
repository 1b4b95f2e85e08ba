import { OperatorError } from '@shardyard/protocol';
import { checkDefinitions, checkModules, checkSettings, checkVolumes } from './checks.ts';
import { docker, showDocker, tryDocker } from './docker.ts';
import { planUpgrade, type Step } from './plan.ts';
import { type Container, idsOf, listContainers, type Project, readProject } from './project.ts';
import { Rollout, type RolloutDeps, removeContainers } from './rollout.ts';

export interface UpgradeDeps extends RolloutDeps {
  readonly skipChecks: boolean;
  /** When it is aborted, the upgrade goes back. */
  readonly signal: AbortSignal;
}

/** These run from Shardyard's image and exit. */
const JOBS = ['secrets', 'metrics-setup'];
/** The bot does not notice a restart of these. */
const METRICS_SERVICES = ['influxdb', 'grafana'];

const definedIn = (project: Project, names: readonly string[]): string[] =>
  names.filter((name) => project.services[name]);
const ofService = (containers: readonly Container[], name: string): Container[] =>
  containers.filter(({ service }) => service === name);

/**
 * Creates the new containers beside the old ones, without starting any. It avoids `--no-deps`, with which Compose
 * before 2.29.3 gives a container a hash that makes the next `up` replace it.
 */
async function createContainers(project: Project, steps: readonly Step[]): Promise<Container[]> {
  const all = await listContainers(project);
  // An upgrade that was killed leaves stopped containers, which Compose would count as instances.
  await removeContainers(steps.flatMap(({ service }) => ofService(all, service)).filter(({ isRunning }) => !isRunning));
  const counts = [
    ...steps.map(({ service, old, count }) => [service, old.length + count] as const),
    ...definedIn(project, ['redis']).map((service) => [service, ofService(all, service).length] as const),
  ];
  const scales = counts.map(([service, count]) => `--scale=${service}=${count}`);
  const listCreated = async (): Promise<Container[]> => {
    const containers = await listContainers(project);
    return steps.flatMap(({ service }) => ofService(containers, service)).filter(({ id }) => !idsOf(all).includes(id));
  };
  try {
    await docker('compose', 'create', '--no-recreate', '--no-build', ...scales, ...counts.map(([service]) => service));
  } catch (error) {
    await removeContainers(await listCreated());
    throw error;
  }
  return listCreated();
}

/** Gives the images that were running their names back, so that the next `up` does not install the refused build. */
async function restoreImageNames(containers: readonly Container[], { say }: UpgradeDeps): Promise<void> {
  for (const [name, id] of new Map(containers.map(({ imageName, imageId }) => [imageName, imageId]))) {
    const { code } = await tryDocker('tag', id, name);
    if (code !== 0) say(`${name} still names the new image, which the next \`docker compose up\` would start.`);
  }
}

/** Builds, checks and replaces the services. If any of that fails, it puts back what ran before, and throws. */
async function replaceServices(project: Project, before: Container[], steps: Step[], deps: UpgradeDeps): Promise<void> {
  const { say, signal } = deps;
  const built = [...steps.map(({ service }) => service), ...JOBS].filter((name) => project.services[name]?.build);
  let haveSecretsRun = false;
  let rollout: Rollout | undefined;
  try {
    say('Building the image.');
    if (built.length > 0 && !(await showDocker(['compose', 'build', ...built], signal))) {
      throw new OperatorError('The build failed.');
    }
    if (!deps.skipChecks) {
      say('Checking the new settings.');
      await checkSettings(steps, signal);
      await checkModules(project, steps, say);
      signal.throwIfAborted();
    }
    // A new version may need a secret that the old one did not generate.
    haveSecretsRun = project.services.secrets !== undefined;
    if (haveSecretsRun) await docker('compose', 'run', '--rm', '--no-deps', '-T', 'secrets');
    const created = await createContainers(project, steps);
    rollout = new Rollout(created, deps);
    checkVolumes(created);
    for (const step of steps) {
      const gap = step.hasFixedPort ? ' It publishes a port, so it is down until the new container is ready.' : '';
      say(step.count === 0 ? `Stopping ${step.service}.` : `Replacing ${step.service}.${gap}`);
      await rollout.replace(step, signal);
    }
    await rollout.verify(signal);
  } catch (error) {
    say(signal.aborted ? 'Interrupted.' : (error as Error).message);
    // The old containers read the secrets when they start, and need them as the old version wrote them.
    if (haveSecretsRun) for (const id of idsOf(ofService(before, 'secrets'))) await tryDocker('start', '--attach', id);
    const failures = (await rollout?.goBack()) ?? [];
    const keptNames = failures.flatMap(({ service }) => ofService(before, service)).map(({ imageName }) => imageName);
    const oldImages = built.flatMap((name) => ofService(before, name));
    await restoreImageNames(
      oldImages.filter(({ imageName }) => !keptNames.includes(imageName)),
      deps,
    );
    if (failures.length > 0) {
      const advice =
        `For ${failures.map(({ service }) => service).join(', ')}, \`docker compose up\` would start the new image. ` +
        'Every other service has its containers from before the upgrade. Fix the cause, and upgrade again.';
      throw new OperatorError([...failures.map(({ report }) => report), advice].join('\n'), { cause: error });
    }
    throw new OperatorError(
      'The upgrade was not made, and the containers from before it are running. ' +
        'Fix the cause or undo your change before you run `docker compose up`, which would apply it unchecked.',
      { cause: error },
    );
  }
  await rollout.finish();
}

/** Says what the next `docker compose up` would still change. */
async function reportRemainder(project: Project, steps: readonly Step[], { say }: UpgradeDeps): Promise<void> {
  for (const { service, count, replicas } of steps.filter((step) => step.count > step.replicas)) {
    const variable = `${service.toUpperCase().replaceAll('-', '_')}_REPLICAS`;
    say(
      `${service} has ${count} containers, and \`up\` would keep ${replicas}. To keep all, set ${variable}=${count}.`,
    );
  }
  const [redis] = project.services.redis ? ofService(await listContainers(project), 'redis') : [];
  if (redis?.configHash && !(await docker('compose', 'config', '--hash=redis')).includes(redis.configHash)) {
    say(
      "Redis's settings or image have changed. It was left running, because commands fail while it restarts. " +
        'Run `docker compose up -d` at a quiet time.',
    );
  }
}

/** Moves the Compose stack of the current folder to the current code and settings, while the bot keeps running. */
export async function upgrade(deps: UpgradeDeps): Promise<void> {
  const project = await readProject();
  const before = await listContainers(project);
  const steps = planUpgrade(project, before);
  if (!steps.some(({ old }) => old.length > 0)) {
    throw new OperatorError(
      `No service of ${project.name} is running. Start it with \`docker compose up -d --build\`.`,
    );
  }
  if (!deps.skipChecks) checkDefinitions(project, steps);
  await replaceServices(project, before, steps, deps);

  deps.say('Every service is upgraded.');
  const others = definedIn(project, [...JOBS, ...METRICS_SERVICES]);
  const areOthersUp = others.length === 0 || (await showDocker(['compose', 'up', '--detach', ...others], deps.signal));
  await reportRemainder(project, steps, deps);
  if (!areOthersUp) {
    throw new OperatorError('The bot runs, but its metrics did not start. See `docker compose logs metrics-setup`.');
  }
}

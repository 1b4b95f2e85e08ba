import { docker } from './docker.ts';

/** The parts of a service in `docker compose config` that an upgrade reads. */
export interface ServiceDefinition {
  readonly build?: unknown;
  readonly deploy?: { readonly replicas?: number };
  readonly scale?: number;
  readonly environment?: Readonly<Record<string, string | null>>;
  readonly ports?: readonly { readonly published?: string | number }[];
  readonly volumes?: readonly { readonly type: string; readonly source?: string; readonly target?: string }[];
}

/** The compose file of the current folder, with its overrides and `.env` applied. */
export interface Project {
  readonly name: string;
  readonly services: Readonly<Record<string, ServiceDefinition | undefined>>;
}

export interface Container {
  readonly id: string;
  readonly name: string;
  readonly service: string;
  /** This is also true while Docker waits to restart it. */
  readonly isRunning: boolean;
  readonly isHealthy: boolean;
  readonly restarts: number;
  readonly imageId: string;
  readonly imageName: string;
  /** Compose replaces the container at the next `up` if this differs from the hash of the service's definition. */
  readonly configHash: string | undefined;
  /** Each entry has the form `NAME=value`. */
  readonly environment: readonly string[];
  /** The folders in the container that are anonymous volumes, which no other container gets. */
  readonly anonymousVolumes: readonly string[];
}

interface InspectedContainer {
  readonly Id: string;
  readonly Name: string;
  readonly Image: string;
  readonly RestartCount: number;
  readonly Mounts: readonly { readonly Name?: string; readonly Destination: string }[] | null;
  readonly State: { readonly Running: boolean; readonly Health?: { readonly Status: string } };
  readonly Config: { readonly Image: string; readonly Env: string[] | null; readonly Labels: Record<string, string> };
}

/** Docker gives an anonymous volume a random name of this form. */
const GENERATED_NAME = /^[0-9a-f]{64}$/;

export const readProject = async (): Promise<Project> =>
  JSON.parse(await docker('compose', 'config', '--format', 'json'));

export const replicasOf = (service: ServiceDefinition): number => service.deploy?.replicas ?? service.scale ?? 1;

export const idsOf = (containers: readonly Container[]): string[] => containers.map(({ id }) => id);

export async function inspectContainers(ids: readonly string[]): Promise<Container[]> {
  if (ids.length === 0) return [];
  const inspected: InspectedContainer[] = JSON.parse(await docker('container', 'inspect', ...ids));
  return inspected.map(({ Id, Name, Image, RestartCount, Mounts, State, Config }) => ({
    id: Id,
    name: Name.replace(/^\//, ''),
    service: Config.Labels['com.docker.compose.service'] ?? '',
    isRunning: State.Running,
    isHealthy: State.Running && State.Health?.Status === 'healthy',
    restarts: RestartCount,
    imageId: Image,
    imageName: Config.Image,
    configHash: Config.Labels['com.docker.compose.config-hash'],
    environment: Config.Env ?? [],
    anonymousVolumes: (Mounts ?? [])
      .filter((mount) => GENERATED_NAME.test(mount.Name ?? ''))
      .map((mount) => mount.Destination),
  }));
}

/** Lists the project's containers, also the stopped ones, but not those of `docker compose run`. */
export async function listContainers({ name }: Project): Promise<Container[]> {
  const filters = [`project=${name}`, 'oneoff=False'].map((label) => `--filter=label=com.docker.compose.${label}`);
  return inspectContainers((await docker('ps', '--all', '--quiet', ...filters)).match(/\S+/g) ?? []);
}

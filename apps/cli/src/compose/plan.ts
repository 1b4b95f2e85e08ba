import { SERVICE_NAMES, type ServiceName } from '@shardyard/protocol';
import { type Container, type Project, replicasOf } from './project.ts';

/** What an upgrade does to one service. */
export interface Step {
  readonly service: ServiceName;
  /** The containers that run before the upgrade. */
  readonly old: readonly Container[];
  /** How many containers replace them. */
  readonly count: number;
  /** How many the compose file asks for. That is less than `count` after `up --scale`. */
  readonly replicas: number;
  /** Only one container can have a port of the host, so the old one must stop before the new one starts. */
  readonly hasFixedPort: boolean;
}

const SINGLE_PORT = /^[1-9]\d*$/;

/** Returns a step for each service that runs or should run. An upgrade keeps the instances that `--scale` added. */
export function planUpgrade(project: Project, containers: readonly Container[]): Step[] {
  return SERVICE_NAMES.flatMap((service) => {
    const definition = project.services[service];
    if (!definition) return [];
    const old = containers.filter((container) => container.service === service && container.isRunning);
    const replicas = replicasOf(definition);
    const count = replicas === 0 ? 0 : Math.max(replicas, old.length);
    const hasFixedPort = (definition.ports ?? []).some(({ published }) => SINGLE_PORT.test(String(published)));
    return count + old.length > 0 ? [{ service, old, count, replicas, hasFixedPort }] : [];
  });
}

import { type Clock, pause } from '@shardyard/async';
import { EXIT_NEEDS_OPERATOR, OperatorError } from '@shardyard/protocol';
import { docker, tryDocker } from './docker.ts';
import type { Step } from './plan.ts';
import { type Container, idsOf, inspectContainers } from './project.ts';

export interface RolloutDeps {
  readonly clock: Clock;
  /** How long a container may take to become ready. */
  readonly timeoutMs: number;
  readonly say: (text: string) => void;
}

/** One service's containers: those that run before a change, and those that run after it. */
interface Change {
  readonly step: Step;
  readonly from: readonly Container[];
  readonly to: readonly Container[];
}

/** A service whose old containers did not come back. */
export interface Failure {
  readonly service: string;
  /** Gives the cause, and which of the service's containers are ready now. */
  readonly report: string;
}

const POLL_INTERVAL_MS = 500;
const LOG_LINES = 10;

async function forContainers(command: string[], containers: readonly Container[]): Promise<void> {
  if (containers.length > 0) await docker(...command, ...idsOf(containers));
}

/** Keeps their volumes, which may hold the user's data. */
export const removeContainers = (containers: readonly Container[]): Promise<void> => forContainers(['rm'], containers);

async function countReady(containers: readonly Container[]): Promise<string> {
  const answers = await Promise.all(containers.map(({ id }) => tryDocker('exec', id, 'shardyard-ready')));
  return `${answers.filter(({ code }) => code === 0).length} of ${containers.length}`;
}

/**
 * Replaces containers, one service at a time. The old containers are only stopped until `finish`, so that `goBack` can
 * start them again with the image and the settings that they had.
 */
export class Rollout {
  readonly #deps: RolloutDeps;
  readonly #created: readonly Container[];
  readonly #begun: Change[] = [];
  readonly #completed = new Set<Step>();

  /** `created` holds the new containers of all services. None of them has started yet. */
  constructor(created: readonly Container[], deps: RolloutDeps) {
    this.#created = created;
    this.#deps = deps;
  }

  async replace(step: Step, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const change = { step, from: step.old, to: this.#created.filter(({ service }) => service === step.service) };
    if (change.to.length !== step.count) {
      throw new OperatorError(`Compose created ${change.to.length} containers for ${step.service}, not ${step.count}.`);
    }
    this.#begun.push(change);
    await this.#apply(change, signal);
    this.#completed.add(step);
  }

  /** Throws unless every new container is still ready, now that none of the old ones does any work. */
  async verify(signal: AbortSignal): Promise<void> {
    await this.#waitUntilReady(this.#created, signal);
  }

  async finish(): Promise<void> {
    await removeContainers(this.#begun.flatMap(({ from }) => from));
  }

  /** Undoes the replacements, the latest first. A service for which that fails keeps its old and new containers. */
  async goBack(): Promise<Failure[]> {
    const causes = new Map<Change, string>();
    for (const change of this.#begun.toReversed()) {
      const { step, from, to } = change;
      this.#deps.say(`Going back to the old ${step.service}.`);
      try {
        await this.#apply({ step, from: to, to: from });
      } catch (error) {
        causes.set(change, (error as Error).message);
        // The new containers worked, and were stopped only to free the port.
        if (step.hasFixedPort && this.#completed.has(step)) await this.#apply(change).catch(this.#sayError);
      }
    }
    const kept = [...causes.keys()].flatMap(({ to }) => to);
    await removeContainers(this.#created.filter((container) => !kept.includes(container))).catch(this.#sayError);
    return Promise.all(
      [...causes].map(
        async ([
          {
            step: { service },
            from,
            to,
          },
          cause,
        ]) => {
          const state = `${await countReady(from)} old and ${await countReady(to)} new containers are ready`;
          return { service, report: `${service} did not go back, and ${state}. ${cause}` };
        },
      ),
    );
  }

  readonly #sayError = (error: Error): void => this.#deps.say(error.message);

  async #apply({ step, from, to }: Change, signal?: AbortSignal): Promise<void> {
    if (step.hasFixedPort) await forContainers(['stop'], from);
    await forContainers(['start'], to);
    // A container that was not healthy before the upgrade is not expected to be healthy after going back.
    const expected = to === step.old ? to.filter(({ isHealthy }) => isHealthy) : to;
    await this.#waitUntilReady(expected, signal);
    await forContainers(['stop'], from);
  }

  async #waitUntilReady(containers: readonly Container[], signal?: AbortSignal): Promise<void> {
    const { clock, timeoutMs } = this.#deps;
    const deadline = clock.now() + timeoutMs;
    for (const container of containers) {
      while (true) {
        signal?.throwIfAborted();
        const { code, stdout } = await tryDocker('exec', container.id, 'shardyard-ready');
        if (code === 0) break;
        const [now] = await inspectContainers([container.id]);
        if (code === EXIT_NEEDS_OPERATOR || !now?.isRunning || now.restarts > container.restarts) {
          throw await notReady(container, 'has exited.');
        }
        if (clock.now() >= deadline) {
          throw await notReady(container, `is not ready after ${timeoutMs / 1_000} s. ${stdout.trim()}`);
        }
        await pause(clock, POLL_INTERVAL_MS, signal);
      }
    }
  }
}

/** The error carries the end of the log, because going back removes the container. */
async function notReady({ id, name }: Container, problem: string): Promise<OperatorError> {
  const { stdout, stderr } = await tryDocker('logs', `--tail=${LOG_LINES}`, id);
  return new OperatorError(`${name} ${problem}\nIts log ends with:\n${`${stdout}${stderr}`.trim()}`);
}

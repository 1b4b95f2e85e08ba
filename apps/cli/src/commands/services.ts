import { SERVICE_NAMES, type ServiceName } from '@shardyard/protocol';
import { runService } from '@shardyard/service';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { joinRunningSystem } from '../start/join-running-system.ts';
import type { WorkerMode } from '../workers/run-workers.ts';

interface ServiceCommand {
  readonly description: string;
  /** Imports the service only when it runs, so that a process loads no code of the other services. */
  readonly run: () => Promise<void>;
}

const COMMANDS: Readonly<Record<ServiceName, ServiceCommand>> = {
  rest: {
    description: 'forward HTTP requests to Discord within its rate limits',
    run: async () => runService((await import('@shardyard/rest')).service),
  },
  'identify-queue': {
    description: 'give each shard permission to identify, within the limits of Discord',
    run: async () => runService((await import('@shardyard/identify-queue')).service),
  },
  gateway: {
    description: 'hold shards and append their events to Redis',
    run: async () => runService((await import('@shardyard/gateway')).service),
  },
  cache: {
    description: 'apply events to the cache',
    run: async () => runService((await import('@shardyard/cache')).service),
  },
  handler: {
    description: "run the bot's modules on the events",
    run: async () => runService((await import('@shardyard/handler')).service),
  },
  'gateway-proxy': {
    description: "speak Discord's gateway protocol to an existing bot",
    run: async () => runService((await import('@shardyard/gateway-proxy')).service),
  },
};

/**
 * The services that can run as workers, and what a worker is by default. Handlers run as processes, because a bot's
 * code may block forever. Only ending the process stops such code, and with threads that would end every worker.
 */
const DEFAULT_WORKER_MODES: Partial<Record<ServiceName, WorkerMode>> = { gateway: 'threads', handler: 'processes' };
const MAX_WORKERS = 64;
const ONLY_DIGITS = /^\d+$/;

function parseWorkerCount(text: string): number {
  const count = Number(text);
  if (ONLY_DIGITS.test(text) && count >= 1 && count <= MAX_WORKERS) return count;
  throw new InvalidArgumentError(`It takes a whole number from 1 to ${MAX_WORKERS}.`);
}

/** Adds one command for each service, such as `shardyard gateway`, which runs that service in this process. */
export function addServiceCommands(program: Command): void {
  for (const name of SERVICE_NAMES) {
    const { description, run } = COMMANDS[name];
    const command = program.command(name).description(description);
    if (name in DEFAULT_WORKER_MODES) {
      const mode = new Option('--worker-mode <mode>', 'how the workers run').choices(['threads', 'processes']);
      command.option('--workers <count>', 'run several instances that share the work', parseWorkerCount);
      command.addOption(mode.default(DEFAULT_WORKER_MODES[name]));
    }
    command.action(async ({ workers, workerMode }: { workers?: number; workerMode: WorkerMode }) => {
      await joinRunningSystem(name);
      if (workers === undefined) await run();
      else await (await import('../workers/run-workers.ts')).runWorkers(name, workers, workerMode);
    });
  }
}

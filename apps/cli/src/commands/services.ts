import { SERVICE_NAMES, type ServiceName } from '@shardyard/protocol';
import { runService } from '@shardyard/service';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { WorkerMode } from '../workers/run-workers.ts';

interface ServiceCommand {
  readonly about: string;
  /** Imports late, so that a process loads only its own service. */
  readonly run: () => Promise<void>;
}

const COMMANDS: Readonly<Record<ServiceName, ServiceCommand>> = {
  rest: {
    about: 'forward HTTP to Discord inside the rate limits',
    run: async () => runService((await import('@shardyard/rest')).service),
  },
  'identify-queue': {
    about: 'say when a shard may identify',
    run: async () => runService((await import('@shardyard/identify-queue')).service),
  },
  gateway: {
    about: 'hold shards and append their events to Redis',
    run: async () => runService((await import('@shardyard/gateway')).service),
  },
  cache: {
    about: 'apply events to the cache',
    run: async () => runService((await import('@shardyard/cache')).service),
  },
  handler: {
    about: "run the bot's modules on the events",
    run: async () => runService((await import('@shardyard/handler')).service),
  },
};

/** A bot's code that blocks for ever can be ended only with its process, which would take the other threads along. */
const DEFAULT_MODES: Partial<Record<ServiceName, WorkerMode>> = { gateway: 'threads', handler: 'processes' };
const MAX_WORKERS = 64;

function readWorkerCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= MAX_WORKERS) return Number(text);
  throw new InvalidArgumentError(`It takes a whole number from 1 to ${MAX_WORKERS}.`);
}

export function addServiceCommands(program: Command): void {
  for (const name of SERVICE_NAMES) {
    const { about, run } = COMMANDS[name];
    const command = program.command(name).description(about);
    if (name in DEFAULT_MODES) {
      const mode = new Option('--worker-mode <mode>', 'what a worker is').choices(['threads', 'processes']);
      command.option('--workers <count>', 'run several instances that share the work', readWorkerCount);
      command.addOption(mode.default(DEFAULT_MODES[name]));
    }
    command.action(async ({ workers, workerMode }: { workers?: number; workerMode: WorkerMode }) =>
      workers === undefined ? run() : (await import('../workers/run-workers.ts')).runWorkers(name, workers, workerMode),
    );
  }
}

import { SERVICE_NAMES, type ServiceName } from '@shardyard/config';
import { runService } from '@shardyard/service';
import type { Command } from 'commander';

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

export function addServiceCommands(program: Command): void {
  for (const name of SERVICE_NAMES) program.command(name).description(COMMANDS[name].about).action(COMMANDS[name].run);
}

import type { HandlerReport } from '@shardyard/protocol';
import type { ServiceContext } from '@shardyard/service';
import type { CommandSyncer } from './commands/command-syncer.ts';
import type { DeadLetters } from './dead-letters.ts';
import type { GroupConsumer } from './delivery/group-consumer.ts';
import type { LiveModules } from './modules/live-modules.ts';
import type { Runner } from './running/runner.ts';

export interface StatusDeps {
  readonly consumer: GroupConsumer;
  readonly runner: Runner;
  readonly modules: LiveModules;
  readonly commands: CommandSyncer;
  readonly deadLetters: DeadLetters;
}

/** Registers this instance's report for `shardyard status`, and its gauges. */
export function registerStatus(
  { config, metrics, report }: ServiceContext<'REDIS_URL'>,
  { consumer, runner, modules, commands, deadLetters }: StatusDeps,
): void {
  const running = metrics.gauge({ name: 'handlerRunning', help: 'Events whose handlers have started.' });
  const queued = metrics.gauge({ name: 'handlerQueued', help: 'Events that have been read and not started.' });
  metrics.beforeExport(() => {
    running.with().set(runner.running.length);
    queued.with().set(consumer.queued);
  });
  report(
    'handler',
    async (): Promise<HandlerReport> => ({
      group: config.HANDLER_GROUP,
      partitions: consumer.pool.held.map(Number).sort((a, b) => a - b),
      modules: modules.current().names,
      running: runner.running.length,
      waiting: runner.running.filter(({ isWaiting }) => isWaiting).length,
      queued: consumer.queued,
      handled: runner.handled,
      failed: runner.failed,
      deadLetters: await deadLetters.count(),
      commandSync: commands.state,
      problems: [...(modules.problem ? [modules.problem] : []), ...commands.problems],
    }),
  );
}

import type { HandlerReport } from '@shardyard/protocol';
import type { ServiceContext } from '@shardyard/service';
import type { CommandKeeper } from './commands/keeper.ts';
import type { DeadLetters } from './dead-letters.ts';
import type { Consumer } from './delivery/consumer.ts';
import type { LiveModules } from './modules/live-modules.ts';
import type { Runner } from './running/runner.ts';

export interface StatusSources {
  readonly consumer: Consumer;
  readonly runner: Runner;
  readonly modules: LiveModules;
  readonly commands: CommandKeeper;
  readonly deadLetters: DeadLetters;
}

/** Makes the instance's present state readable, in `status` and as gauges. */
export function showStatus(
  { config, metrics, report }: ServiceContext<'REDIS_URL'>,
  { consumer, runner, modules, commands, deadLetters }: StatusSources,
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

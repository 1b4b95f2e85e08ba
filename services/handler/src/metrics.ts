import type { Host } from '@shardyard/bot';
import type { Metrics } from '@shardyard/service';

/** The measurements that the parts of the handler service record. */
export interface HandlerMetrics {
  onHandled(event: string, elapsedMs: number): void;
  onFailed(event: string): void;
  readonly onRouteFinished: Host['onRouteFinished'];
  readonly onDeadLetter: (reason: string) => void;
  readonly onLookup: (resource: string, hits: number, misses: number) => void;
  onTask(task: string, elapsedMs: number, hasFailed: boolean): void;
}

/**
 * Declares the handler's metrics. Tag values come from Discord's event names or from the modules' code, and never from
 * what users send, so the number of different values stays small.
 */
export function declareMetrics(metrics: Metrics): HandlerMetrics {
  const counter = (name: string, help: string, ...tags: string[]) => metrics.counter({ name, help, tags });
  const histogram = (name: string, help: string, ...tags: string[]) => metrics.histogram({ name, help, tags });
  const handlerTime = histogram('handlerTime', "From the start of an event's handlers to their end.", 'event');
  const handlerErrors = counter('handlerErrors', 'Events whose handlers threw or timed out.', 'event');
  const commandTime = histogram('commandTime', 'How long commands and components took.', 'command');
  const commandErrors = counter('commandErrors', 'Commands and components that threw or timed out.', 'command');
  const cooldowns = counter('commandCooldowns', 'Uses that a cooldown refused.', 'command');
  const deadLetters = counter('deadLetters', 'Events that became dead letters.', 'reason');
  const cacheReads = counter('cacheReads', "Handlers' reads of the cache.", 'resource', 'result');
  const taskTime = histogram('taskTime', 'How long the runs of repeating tasks took.', 'task');
  const taskErrors = counter('taskErrors', 'Runs of repeating tasks that threw or timed out.', 'task');
  return {
    onHandled: (event, elapsedMs) => handlerTime.with(event).observe(elapsedMs),
    onFailed: (event) => handlerErrors.with(event).add(),
    onRouteFinished(command, elapsedMs, outcome) {
      if (outcome === 'cooldown') {
        cooldowns.with(command).add();
        return;
      }
      commandTime.with(command).observe(elapsedMs);
      commandErrors.with(command).add(outcome === 'failed' ? 1 : 0);
    },
    onDeadLetter: (reason) => deadLetters.with(reason).add(),
    onLookup(resource, hits, misses) {
      cacheReads.with(resource, 'hit').add(hits);
      cacheReads.with(resource, 'miss').add(misses);
    },
    onTask(task, elapsedMs, hasFailed) {
      taskTime.with(task).observe(elapsedMs);
      taskErrors.with(task).add(hasFailed ? 1 : 0);
    },
  };
}

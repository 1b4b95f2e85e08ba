import type { APIMessage } from 'discord-api-types/v10';
import type { Tools } from './events/types.ts';
import type { Host } from './host.ts';
import { type Message, postMessage } from './messages.ts';
import { nonceOf } from './nonces.ts';

export interface TaskDefinition {
  /** Up to 64 letters, digits, `-` or `_`. The schedule is kept in Redis under it, and survives restarts. */
  readonly name: string;
  /** At least 100. */
  readonly everyMs: number;
  /** With false it waits for `start()`. */
  readonly autostart?: boolean;
}

export interface TaskContext extends Tools {
  /** Aborts when the run has timed out. */
  readonly signal: AbortSignal;
  readonly send: (channelId: string, message: Message) => Promise<APIMessage>;
}

/** Both switches hold for every replica, and across restarts. */
export interface Task {
  /** Runs it now and then at each interval. Does nothing if it is on already. */
  start(): Promise<void>;
  /** A run that has begun is left to finish. */
  cancel(): Promise<void>;
}

export interface DeclaredTask extends TaskDefinition {
  readonly module: string;
  readonly handler: (context: TaskContext) => unknown;
}

export function checkTask({ name, everyMs }: TaskDefinition): void {
  if (typeof name !== 'string' || !/^[\w-]{1,64}$/.test(name)) {
    throw new TypeError(`Task "${name}": name must be 1 to 64 letters, digits, - or _.`);
  }
  if (!Number.isSafeInteger(everyMs) || everyMs < 100) {
    throw new TypeError(`Task "${name}": everyMs must be a whole number of at least 100.`);
  }
}

export function taskContext({ group, tools, clock }: Host, name: string, signal: AbortSignal): TaskContext {
  const startedAt = clock.now();
  let sent = 0;
  return {
    ...tools,
    signal,
    // With a nonce, the proxy can safely retry it.
    send: (channelId, message) => postMessage(tools.rest, channelId, message, nonceOf(group, name, startedAt, sent++)),
  };
}

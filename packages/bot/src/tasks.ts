import type { APIMessage } from 'discord-api-types/v10';
import { checkName } from './check-name.ts';
import type { Tools } from './events/types.ts';
import type { Host } from './host.ts';
import { type MessageInput, postMessage } from './messages.ts';
import { createNonce } from './nonce.ts';

export interface TaskDefinition {
  /** Up to 64 letters, digits, `-` or `_`. Redis stores the schedule under this name, so it survives restarts. */
  readonly name: string;
  /** The interval in milliseconds. It must be at least 100. */
  readonly everyMs: number;
  /** If false, the task does not run until `start()` is called. The default is true. */
  readonly autostart?: boolean;
}

export interface TaskContext extends Tools {
  /** Aborts when the run has timed out. */
  readonly signal: AbortSignal;
  readonly send: (channelId: string, message: MessageInput) => Promise<APIMessage>;
}

/** Starts and cancels a repeating task. Both methods apply to every instance, and their effect survives restarts. */
export interface Task {
  /** Runs the task now and then once per interval. Does nothing if the task is already started. */
  start(): Promise<void>;
  /** Stops future runs. A run that has already begun is allowed to finish. */
  cancel(): Promise<void>;
}

/** A task as a module added it with `bot.task`. */
export interface DeclaredTask extends TaskDefinition {
  readonly module: string;
  readonly handler: (context: TaskContext) => unknown;
}

const MIN_INTERVAL_MS = 100;

/** Throws a TypeError if the definition is invalid. */
export function checkTask({ name, everyMs }: TaskDefinition): void {
  checkName('Task', name);
  if (!Number.isSafeInteger(everyMs) || everyMs < MIN_INTERVAL_MS) {
    throw new TypeError(`Task "${name}": everyMs must be a whole number of at least ${MIN_INTERVAL_MS}.`);
  }
}

/** Creates the argument for one run of a task's handler. */
export function createTaskContext({ group, tools, clock }: Host, name: string, signal: AbortSignal): TaskContext {
  const startedAt = clock.now();
  let sentCount = 0;
  return {
    ...tools,
    signal,
    // The nonce lets the REST proxy retry the request without posting the message twice.
    send(channelId, message) {
      const messageIndex = sentCount++;
      return postMessage(tools.rest, channelId, message, createNonce(group, name, startedAt, messageIndex));
    },
  };
}

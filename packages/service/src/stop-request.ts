import { parentPort } from 'node:worker_threads';

/**
 * Calls `stop` when this process should stop:
 * - on SIGTERM or SIGINT;
 * - on the message `stop` from a supervisor, because signals do not work on Windows or in a worker thread;
 * - when the supervisor that started this process has died.
 */
export function onStopRequest(stop: () => void): void {
  const onMessage = (message: unknown): void => {
    if (message === 'stop') stop();
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  parentPort?.on('message', onMessage);
  // The rest applies only to a child process that has a message channel to its supervisor.
  if (parentPort || !process.send) return;
  process.on('message', onMessage).on('disconnect', stop);
  if (!process.connected) stop();
}

import { parentPort } from 'node:worker_threads';

/**
 * Calls back on SIGTERM or SIGINT. A supervisor can also send the message `stop`, which is the only way on Windows
 * and in a thread; and if the supervisor dies, its children follow.
 */
export function onStopRequest(stop: () => void): void {
  const onMessage = (message: unknown): void => {
    if (message === 'stop') stop();
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
  parentPort?.on('message', onMessage);
  if (parentPort || !process.send) return;
  process.on('message', onMessage).on('disconnect', stop);
  if (!process.connected) stop();
}

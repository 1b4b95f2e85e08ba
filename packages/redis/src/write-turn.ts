import type { RedisClient } from './connect.ts';

/** For each client that is gathering commands: the steps that run just before they are sent. */
const lastStepsByClient = new WeakMap<RedisClient, (() => void)[]>();

/**
 * Holds back the commands that are sent in this turn of the event loop, so that they leave in one system call for each
 * server. `lastStep` runs at the end of the turn, and its commands leave with the others.
 */
export function coalesceWrites(redis: RedisClient, lastStep?: () => void): void {
  let lastSteps = lastStepsByClient.get(redis);
  if (!lastSteps) {
    const steps: (() => void)[] = [];
    lastSteps = steps;
    lastStepsByClient.set(redis, steps);
    const nodes = 'nodes' in redis ? redis.nodes('master') : [redis];
    // A node that has never connected has no socket.
    const sockets = nodes.map(({ stream }) => stream).filter((socket) => socket !== undefined);
    for (const socket of sockets) socket.cork();
    setImmediate(() => {
      for (const step of steps) step();
      lastStepsByClient.delete(redis);
      for (const socket of sockets) socket.uncork();
    });
  }
  if (lastStep) lastSteps.push(lastStep);
}

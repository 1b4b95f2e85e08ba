// The program that `Watchdog` starts. It waits until its supervisor has died, and then ends the supervisor's children.
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from './os-lock.ts';
import { signalGroup } from './signal-group.ts';
import type { ProcessRole, WatchedProcess } from './watchdog.ts';

const STOP_TIMEOUT_MS = 10_000;
const POLL_MS = 50;
/** The signal 0 sends nothing. It only tests whether a process is running. */
const TEST_SIGNAL = 0;

let watched: readonly WatchedProcess[] = [];

/** Sends SIGTERM to the processes with this role, and SIGKILL to those that do not exit in time. */
async function stopAll(role: ProcessRole): Promise<void> {
  const deadline = performance.now() + STOP_TIMEOUT_MS;
  let alive: number[] = [];
  for (const [pid, childRole] of watched) {
    if (childRole !== role) continue;
    const wasReached = signalGroup(pid, 'SIGTERM');
    if (wasReached) alive.push(pid);
  }
  while (alive.length > 0 && performance.now() < deadline) {
    await sleep(POLL_MS);
    alive = alive.filter((pid) => signalGroup(pid, TEST_SIGNAL));
  }
  for (const pid of alive) signalGroup(pid, 'SIGKILL');
}

process.title = 'shardyard watchdog';
// Each message is the supervisor's complete list of children.
process.on('message', (message) => {
  watched = message as WatchedProcess[];
});
process.on('disconnect', async () => {
  // Redis (the store) stops last, because the services write to it while they drain.
  await stopAll('service');
  await stopAll('store');
  process.exit();
});
const lockName = process.argv[2] ?? '';
// An earlier watchdog holds the lock until it has ended the children of an earlier supervisor.
while (process.connected && !(await tryLock(lockName))) await sleep(POLL_MS);
// Sending fails only if the supervisor has died, and the `disconnect` listener handles that.
process.send?.('ready', () => {});

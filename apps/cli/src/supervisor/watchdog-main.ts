// The watchdog's process. It waits for its supervisor to vanish, then sees to it that every child follows.
import { setTimeout as sleep } from 'node:timers/promises';
import { tryLock } from './os-lock.ts';
import { signalGroup } from './signal-group.ts';
import type { Watched } from './watchdog.ts';

const STOP_LIMIT_MS = 10_000;
const POLL_MS = 50;

let watched: readonly Watched[] = [];

async function end(role: Watched[1]): Promise<void> {
  const deadline = performance.now() + STOP_LIMIT_MS;
  let left = watched.flatMap(([pid, itsRole]) => (itsRole === role && signalGroup(pid, 'SIGTERM') ? [pid] : []));
  while (left.length > 0 && performance.now() < deadline) {
    await sleep(POLL_MS);
    left = left.filter((pid) => signalGroup(pid, 0));
  }
  for (const pid of left) signalGroup(pid, 'SIGKILL');
}

process.title = 'shardyard watchdog';
process.on('message', (message) => {
  watched = message as Watched[];
});
process.on('disconnect', async () => {
  await end('service');
  await end('store');
  process.exit();
});
while (process.connected && !(await tryLock(process.argv[2] ?? ''))) await sleep(POLL_MS);
process.send?.('ready', () => {});

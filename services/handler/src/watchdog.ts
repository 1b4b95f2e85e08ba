import { url as inspectorUrl } from 'node:inspector';
import { Worker } from 'node:worker_threads';
import { TICK_MS } from '@shardyard/async';

const MIN_BLOCKED_MS = 5_000;
const MAX_BLOCKED_MS = 30_000;
/** A count so low that it never reaches the limit. */
const MIN_INT32 = -(2 ** 31);

/**
 * The watchdog thread adds 1 to a shared counter on each tick, and the main thread resets the counter. It counts ticks
 * and not time, so a process that was suspended as a whole is not mistaken for a blocked one.
 */
const WORKER_SOURCE = `
const { missedTicks, maxMissedTicks } = require('node:worker_threads').workerData;
setInterval(() => {
  if (Atomics.add(missedTicks, 0, 1) < maxMissedTicks) return;
  try {
    require('node:fs').writeSync(2, 'A handler has blocked this process for ' + maxMissedTicks * ${TICK_MS / 1_000} + ' s, so it is being killed.\\n');
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
}, ${TICK_MS});
`;

/**
 * Kills the process if its event loop stays blocked, because no timer can end an endless loop in a handler. The kill
 * counts as a crash, so the event finally becomes a dead letter. Without the watchdog, the event would freeze one
 * instance after another.
 */
export function startWatchdog(handlerTimeoutMs: number): void {
  const allowedBlockMs = Math.min(MAX_BLOCKED_MS, Math.max(MIN_BLOCKED_MS, handlerTimeoutMs));
  const maxMissedTicks = Math.ceil(allowedBlockMs / TICK_MS);
  const missedTicks = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  new Worker(WORKER_SOURCE, { eval: true, workerData: { missedTicks, maxMissedTicks }, execArgv: [] }).unref();
  // A breakpoint blocks the loop too, so a process with a debugger is never killed.
  setInterval(() => Atomics.store(missedTicks, 0, inspectorUrl() ? MIN_INT32 : 0), TICK_MS).unref();
}

import { url as inspectorUrl } from 'node:inspector';
import { Worker } from 'node:worker_threads';

const TICK_MS = 2_500;
const SHORTEST_LIMIT_MS = 5_000;
const LONGEST_LIMIT_MS = 30_000;

/** It counts its own ticks rather than time, so a process that was suspended as a whole is not taken for stuck. */
const WATCH = `
const { missed, limit } = require('node:worker_threads').workerData;
setInterval(() => {
  if (Atomics.add(missed, 0, 1) < limit) return;
  require('node:fs').writeSync(2, 'A handler has blocked this process for ' + limit * ${TICK_MS / 1_000} + ' s, so it is being killed.\\n');
  process.kill(process.pid, 'SIGKILL');
}, ${TICK_MS});
`;

/**
 * Kills the process if its event loop stays blocked. No timer can end an endless loop, and without this its event
 * would freeze one replica after another instead of becoming a dead letter.
 */
export function startWatchdog(handlerTimeoutMs: number): void {
  const limit = Math.ceil(Math.min(LONGEST_LIMIT_MS, Math.max(SHORTEST_LIMIT_MS, handlerTimeoutMs)) / TICK_MS);
  const missed = new Int32Array(new SharedArrayBuffer(4));
  new Worker(WATCH, { eval: true, workerData: { missed, limit }, execArgv: [] }).unref();
  // A breakpoint blocks the loop too, so a process with a debugger is never killed.
  setInterval(() => Atomics.store(missed, 0, inspectorUrl() ? -(2 ** 31) : 0), TICK_MS).unref();
}

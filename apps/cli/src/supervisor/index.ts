export { isLocked, tryLock } from './lock.ts';
export { localUrl, reservePort } from './ports.ts';
export { type ProcessSpec, runProcess } from './process-run.ts';
export { type Listener, waitsOfAll } from './readiness.ts';
export type { Run } from './run.ts';
export { Shutdown } from './shutdown.ts';
export { type Stage, Supervised } from './supervised.ts';
export { runThread } from './thread-run.ts';
export { Watchdog } from './watchdog.ts';

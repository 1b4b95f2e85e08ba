export { isLocked, tryLock } from './lock.ts';

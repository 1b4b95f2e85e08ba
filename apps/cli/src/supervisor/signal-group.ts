export const HAS_PROCESS_GROUPS: boolean = process.platform !== 'win32';

/**
 * Sends a signal to a child and to every process that it has started. Returns whether any of them exists. The signal 0
 * only checks that.
 */
export function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    // A negative id names a whole process group.
    return process.kill(HAS_PROCESS_GROUPS ? -pid : pid, signal);
  } catch {
    // No process of the group is left that this one may signal.
    return false;
  }
}

/** A process group is a process together with the processes that it starts. Windows has no such groups. */
export const HAS_PROCESS_GROUPS: boolean = process.platform !== 'win32';

/**
 * Sends a signal to a child's process group. On Windows, only the child itself gets the signal. Returns true if at
 * least one process was reached.
 *
 * Pass 0 as the signal to send nothing, and only find out whether such a process is still running.
 */
export function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    // A negative id names a whole process group.
    return process.kill(HAS_PROCESS_GROUPS ? -pid : pid, signal);
  } catch {
    // Either every process of the group has ended, or we have no permission to send a signal to the remaining ones.
    return false;
  }
}

export const HAS_PROCESS_GROUPS: boolean = process.platform !== 'win32';

/** Signals a child and whatever it has started. Returns whether any of them exists. */
export function signalGroup(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(HAS_PROCESS_GROUPS ? -pid : pid, signal);
  } catch {
    return false;
  }
}

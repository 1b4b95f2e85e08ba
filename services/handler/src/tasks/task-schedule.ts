import type { DeclaredTask } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { defineScript } from '@shardyard/redis';

/** What `takeTaskRun` returns for a task that is cancelled, or has not been started. */
export const TASK_DISABLED = -1;

const takeRunScript = defineScript<number>(new URL('../lua/take-task-run.lua', import.meta.url), { TASK_DISABLED });
const setStateScript = defineScript<number>(new URL('../lua/set-task-state.lua', import.meta.url));

/**
 * The hash that records, for each task of a group, whether it is enabled and when it last ran. The channel that
 * announces changes has the same name.
 */
export const taskScheduleKey = ({ keys }: BrokerDeps, group: string): string => keys.named(`tasks:${group}`);

/** Returns 0 if the caller must run the task now, `TASK_DISABLED`, or else the milliseconds until the task is due. */
export function takeTaskRun(broker: BrokerDeps, group: string, task: DeclaredTask): Promise<number> {
  const defaultState = task.autostart === false ? 'off' : 'on';
  return takeRunScript(broker.redis, [taskScheduleKey(broker, group)], [task.name, task.everyMs, defaultState]);
}

/** Starts or cancels a task for the whole group. */
export async function setTaskEnabled(broker: BrokerDeps, group: string, name: string, isOn: boolean): Promise<void> {
  const schedule = taskScheduleKey(broker, group);
  await setStateScript(broker.redis, [schedule], [name, isOn ? 'on' : 'off', schedule]);
}

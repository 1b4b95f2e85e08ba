import { getHeapStatistics } from 'node:v8';
import { isMainThread } from 'node:worker_threads';
import { systemClock, TICK_MS, untilNextTick } from '@shardyard/async';
import type { Metrics } from './metrics.ts';

const busyMs = (): number => performance.eventLoopUtilization().active;

/**
 * Returns the CPU time used so far. Worker threads share one process, so each counts only its own time. Node 20 cannot
 * measure a thread's CPU time, so there a worker uses the time that its event loop was busy.
 */
function cpuMs(): number {
  const usage = isMainThread
    ? process.cpuUsage()
    : (process as { threadCpuUsage?: () => NodeJS.CpuUsage }).threadCpuUsage?.();
  return usage ? (usage.user + usage.system) / 1_000 : busyMs();
}

/** Declares the metrics for CPU, memory and the event loop. Nothing is measured until the first export. */
export function measureProcess(metrics: Metrics): void {
  const cpu = metrics.counter({ name: 'processCpuSeconds', help: 'CPU time used.' }).with();
  const busy = metrics.counter({ name: 'eventLoopBusySeconds', help: 'Time that the event loop was not idle.' }).with();
  const memory = metrics.gauge({ name: 'processMemoryBytes', help: 'Resident memory of the whole process.' }).with();
  const heap = metrics.gauge({ name: 'processHeapBytes', help: 'JavaScript heap in use.' }).with();
  const delay = metrics
    .histogram({ name: 'eventLoopDelay', help: 'How late a timer fires, sampled every 2.5 s.' })
    .with();

  let isSampling = false;
  // This samples once in each tick. Node's `monitorEventLoopDelay` would wake the process 100 times a second, which
  // would be most of an idle service's CPU time.
  const sample = (): void => {
    const waitMs = Math.ceil(untilNextTick(systemClock, TICK_MS));
    const dueAt = performance.now() + waitMs;
    setTimeout(() => {
      delay.observe(Math.max(0, performance.now() - dueAt));
      sample();
    }, waitMs).unref();
  };
  metrics.beforeExport(() => {
    if (!isSampling) sample();
    isSampling = true;
    cpu.value = cpuMs() / 1_000;
    busy.value = busyMs() / 1_000;
    memory.set(process.memoryUsage.rss());
    heap.set(getHeapStatistics().used_heap_size);
  });
}

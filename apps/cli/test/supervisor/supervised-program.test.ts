import { ManualClock } from '@shardyard/async';
import { expect, test, vi } from 'vitest';
import { SupervisedProgram } from '../../src/supervisor/supervised-program.ts';

function supervise() {
  const clock = new ManualClock();
  const runs = [];
  const onNeedsOperator = vi.fn();
  const launch = () => {
    const run = { pid: runs.length + 1, startedAt: clock.now(), askToStop: vi.fn(), kill: () => run.exit(null) };
    run.exited = new Promise((resolve) => {
      run.exit = (code) => resolve({ code, cause: String(code) });
    });
    runs.push(run);
    return run;
  };
  const options = { name: 'rest', launch, clock, log: { warn() {} }, stopTimeoutMs: 10_000, onNeedsOperator };
  const child = new SupervisedProgram(options);
  const crash = async () => {
    const [count, at] = [runs.length, clock.now()];
    runs.at(-1).exit(1);
    while (runs.length === count) await clock.advance(100);
    return runs.at(-1).startedAt - at;
  };
  return { clock, runs, child, crash, onNeedsOperator };
}

test('the restart delay doubles up to 30 s, and is reset after a run of 10 s', async () => {
  const { clock, child, crash } = supervise();
  for (const ceiling of [500, 1_000, 2_000, 4_000, 8_000, 16_000, 30_000, 30_000]) {
    const waited = await crash();
    expect(waited).toBeGreaterThanOrEqual(ceiling / 2);
    expect(waited).toBeLessThanOrEqual(ceiling + 100);
  }
  await clock.advance(10_000);
  expect(await crash()).toBeLessThanOrEqual(600);
  expect(child.restarts).toBe(9);
});

test('a program that exits with 78 is not restarted', async () => {
  const { clock, runs, child, onNeedsOperator } = supervise();
  runs[0].exit(78);
  await clock.advance(60_000);
  expect([runs.length, child.stage, onNeedsOperator.mock.calls.length]).toEqual([1, 'needs-operator', 1]);
});

test('stopping asks the program first, and kills it after the timeout', async () => {
  const { clock, runs, child } = supervise();
  const stopped = child.stop();
  await clock.advance(9_999);
  expect([runs[0].askToStop.mock.calls.length, child.stage]).toEqual([1, 'running']);
  await clock.advance(1);
  await stopped;
  expect([runs.length, child.stage]).toEqual([1, 'stopped']);
});

test('stopping during the restart delay cancels the restart', async () => {
  const { clock, runs, child } = supervise();
  runs[0].exit(1);
  await clock.advance(1);
  await child.stop();
  expect([runs.length, clock.pendingTimers]).toEqual([1, 0]);
});

import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '@shardyard/harness';
import type { ChaosStack } from '../chaos-stack.ts';
import { type Faults, sleepBetween } from './fault.ts';

const STEP_SECONDS = 5;

async function droppedLines({ stack }: ChaosStack): Promise<number> {
  return (await stack.broker.losses.read()).find(({ kind }) => kind === 'log-dropped')?.count ?? 0;
}

/** How many seconds Redis's clock is ahead of this process's. */
async function redisAheadSeconds({ stack }: ChaosStack): Promise<number> {
  const [seconds] = await stack.redis.client.time();
  return Number(seconds) - Date.now() / 1_000;
}

/** A log that cannot be written, and a wall clock that is set. */
export const HOST_FAULTS: Faults = {
  alone: {
    // A handler is the service that logs all the time, because the bot throws on some messages.
    async 'closed-log'(chaos) {
      const handlers = chaos.replicas('handler');
      const droppedBefore = await droppedLines(chaos);
      chaos.expected.closedLogs++;
      for (const handler of handlers) handler.closeOutput();
      const hasOneEnded = (): boolean => handlers.some(({ isRunning }) => !isRunning);
      await waitFor(
        'a count of dropped lines',
        async () => hasOneEnded() || (await droppedLines(chaos)) > droppedBefore,
        20_000,
      );
      if (hasOneEnded()) throw new Error('A handler ended when its log was closed.');
      for (const handler of handlers) {
        const code = await handler.stop();
        if (code !== 0) throw new Error(`A handler with a closed log did not drain cleanly: exit code ${code}.`);
        await handler.start();
      }
      return 'of both handlers';
    },
    async 'clock-step'(chaos, random) {
      const { wallClock, stack } = chaos;
      if (!wallClock) return 'skipped, because it needs Linux and a C compiler';
      const countLostLeases = (): number => stack.output().split('Leases were lost').length;
      const lostBefore = countLostLeases();
      wallClock.step(STEP_SECONDS);
      const aheadSeconds = await redisAheadSeconds(chaos);
      const duration = await sleepBetween(random, 1_000, 4_000);
      wallClock.step(-STEP_SECONDS);
      // New entries have ids in the future for this long.
      await sleep(STEP_SECONDS * 1_000);
      if (aheadSeconds < STEP_SECONDS / 2) throw new Error("Redis's clock did not step.");
      if (countLostLeases() > lostBefore) throw new Error('A step of the clock cost an instance its leases.');
      return `${STEP_SECONDS} s ahead ${duration}`;
    },
  },
};

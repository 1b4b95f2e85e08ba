import { ManualClock } from '@shardyard/async';
import { expect, test } from 'vitest';
import { Retirements } from '../src/modules/retirements.ts';

test.for(['the work ends', 'an hour passes', 'the process stops'])('a singleton stays open until %s', async (end) => {
  const clock = new ManualClock();
  const history: string[] = [];
  const retirements = new Retirements({ clock });
  const work = [{}];
  retirements.runningWork = () => work;
  const singletons = [{ release: () => history.push('close') }];
  retirements.add([{ unload: async () => history.push('unload'), singletons }]);
  await clock.advance(60_000);
  await retirements.whenCleanedUp();
  expect(history).toEqual(['unload']);

  // Work that began after the reload belongs to the new modules.
  if (end === 'the work ends') work[0] = {};
  if (end === 'the process stops') void retirements.stop();
  await clock.advance(end === 'an hour passes' ? 3_600_000 : 250);
  expect(history).toEqual(['unload', 'close']);
});

import { ManualClock } from '@shardyard/async';
import { startSimulator } from '@shardyard/simulator';
import { expect, onTestFinished, test } from 'vitest';
import { Pings } from '../../src/start-page/demo/pings.ts';

test('the counts show a ping that is lost and one that is answered twice', async () => {
  const simulator = await startSimulator();
  onTestFinished(() => simulator.close());
  const { world, feed } = simulator;
  const clock = new ManualClock();
  const pings = new Pings(simulator, clock, true);
  await clock.advance(1_000);
  expect(pings.count().sent).toBe(0);

  pings.setHasViewers(true);
  await clock.advance(300);
  pings.setHasViewers(false);
  const [first, second] = feed.list().map(({ message }) => message);
  for (const replyTo of [first, second, second]) {
    simulator.user.with({ channelId: replyTo.channel_id, userId: world.botUser.id }).say('pong', { replyTo });
  }
  expect(pings.count()).toMatchObject({ sent: 3, answered: 2, overdue: 0, answeredTwice: 1 });
  await clock.advance(60_001);
  expect(pings.count()).toMatchObject({ sent: 3, overdue: 1 });
});

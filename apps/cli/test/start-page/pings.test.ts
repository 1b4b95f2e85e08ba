import { ManualClock } from '@shardyard/async';
import { startSimulator } from '@shardyard/simulator';
import { expect, onTestFinished, test } from 'vitest';
import { Pings } from '../../src/start-page/demo/pings.ts';

test('once the bot has answered a ping, the counts show one that is lost and one that is answered twice', async () => {
  const simulator = await startSimulator();
  onTestFinished(() => simulator.close());
  const { world, feed } = simulator;
  const clock = new ManualClock();
  const pings = new Pings(simulator, clock, true);
  await clock.advance(1_000);
  expect(pings.count().sent).toBe(0);

  pings.setHasViewers(true);
  await clock.advance(61_000);
  expect(pings.count()).toMatchObject({ answersPings: false, sent: 1, overdue: 0 });
  const answer = (replyTo) =>
    simulator.user.with({ channelId: replyTo.channel_id, userId: world.botUser.id }).say('pong', { replyTo });
  answer(feed.list()[0].message);
  await clock.advance(200);
  pings.setHasViewers(false);
  const { message: last } = feed.list().at(-1);
  answer(last);
  answer(last);
  expect(pings.count()).toMatchObject({ sent: 3, answered: 2, overdue: 0, answeredTwice: 1 });
  await clock.advance(60_001);
  expect(pings.count()).toMatchObject({ sent: 3, overdue: 1 });
});

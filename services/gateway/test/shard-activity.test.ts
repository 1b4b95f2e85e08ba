import { ManualClock } from '@shardyard/async';
import { EventClass } from '@shardyard/broker';
import { expect, test } from 'vitest';
import { ShardActivity } from '../src/shard/shard-activity.ts';

function setUp() {
  const clock = new ManualClock();
  const activity = new ShardActivity(clock, () => ({ add() {} }));
  const add = (name: string, count = 1, { isLive = true, eventClass = EventClass.shared } = {}) => {
    for (let index = 0; index < count; index++) activity.add({ name, class: eventClass }, isLive);
  };
  const eachSecond = async (seconds: number, action: (second: number) => void) => {
    for (let second = 0; second < seconds; second++) {
      action(second);
      await clock.advance(1_000);
    }
  };
  return { clock, activity, add, eachSecond };
}

test('the rate is that of the busiest five seconds in the last minute', async () => {
  const { clock, activity, add, eachSecond } = setUp();
  await eachSecond(100, () => add('MESSAGE_CREATE', 10));
  expect(activity.report().eventsPerSecond).toBe(10);
  await eachSecond(2, () => add('MESSAGE_CREATE', 110));
  await eachSecond(50, () => add('MESSAGE_CREATE', 10));
  expect(activity.report().eventsPerSecond).toBe(50);
  await clock.advance(60_000);
  expect(activity.report().eventsPerSecond).toBe(0);
});

test('guilds that load, member chunks and replayed events do not count toward the rate', () => {
  const { activity, add } = setUp();
  add('GUILD_CREATE', 2_000);
  add('GUILD_MEMBERS_CHUNK', 500, { eventClass: EventClass.answer });
  add('MESSAGE_CREATE', 3_000, { isLive: false });
  expect(activity.report().eventsPerSecond).toBe(0);
});

test('only a type that came steadily counts as stopped, from two minutes of silence until it comes again', async () => {
  const { clock, activity, add, eachSecond } = setUp();
  await eachSecond(700, (second) => {
    add('MESSAGE_CREATE');
    add('GUILD_CREATE');
    if (second > 500) add('SHORT_BURST', 10);
    if (second % 20 === 0) add('RARE');
    if (second % 40 === 0) add('WITH_PAUSES', 500);
  });
  await eachSecond(118, () => add('TYPING_START'));
  expect(activity.report().stoppedEvents).toEqual([]);
  await clock.advance(1_000);
  expect(activity.report().msSinceEvent).toMatchObject({ MESSAGE_CREATE: 120_000, TYPING_START: 2_000 });
  expect(activity.report().stoppedEvents).toEqual(['MESSAGE_CREATE']);
  await clock.advance(3_600_000);
  expect(activity.report().stoppedEvents).toEqual(['MESSAGE_CREATE']);
  add('MESSAGE_CREATE');
  expect(activity.report().stoppedEvents).toEqual([]);
});

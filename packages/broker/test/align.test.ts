import { expect, test } from 'vitest';
import { align, type EventLogItem } from '../src/appends/align.ts';
import { OverlapStep } from '../src/appends/overlap-step.ts';

/** `o:a@5` is the old set's event "a" at time 5, and `n:a` is the new set's. Other words name a boundary. */
function parseItem(word: string): EventLogItem {
  const [, set, digest = '', time = 0] = /^([on]):(\w)(?:@(\d+))?$/.exec(word) ?? [];
  if (!set) return { kind: OverlapStep[word] };
  return { kind: set === 'o' ? 'old' : 'new', routingId: '1', digest, arrivalTime: Number(time) };
}

const alignLog = (eventLog: string) => align(eventLog.split(' ').map(parseItem));

test('the boundaries show whether two equal events are duplicates', () => {
  expect(alignLog('o:a n:a oldBoundary newBoundary').keep).toEqual([false]);
  expect(alignLog('oldBoundary newBoundary o:a n:a').keep).toEqual([false]);
  expect(alignLog('o:a oldBoundary newBoundary n:a').keep).toEqual([true]);
});

test('arrival times decide when a guild sends only one event, again and again', () => {
  const eventLog = 'o:a@0 o:a@10 n:a@11 oldBoundary o:a@20 n:a@21 newBoundary o:a@30 n:a@31 n:a@41';
  expect(alignLog(eventLog)).toEqual({ keep: [false, false, false, true], unaligned: 0 });
});

test('events are matched by content, and none is lost, when the two sets disagree', () => {
  expect(alignLog('oldBoundary o:a o:b n:b n:x n:a newBoundary n:a')).toEqual({
    keep: [false, true, false, true],
    unaligned: 1,
  });
});

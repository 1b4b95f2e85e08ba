// The least work that a consumer can do, for comparison: it reads one stream and parses it.
// It has no groups, acknowledgements or cache.
import { Redis } from 'ioredis';
import { countEvent, EVENT_TYPES } from '../bot/_count-event.mjs';

const redis = new Redis(process.env.REDIS_URL, { protocol: 2 });
for (let last = '0'; ; ) {
  const [[, entries]] = await redis.xread('COUNT', 256, 'BLOCK', 0, 'STREAMS', 'events', last);
  for (const [id, [, frame]] of entries) {
    const { t, d } = JSON.parse(frame);
    if (EVENT_TYPES.includes(t)) countEvent(d);
    last = id;
  }
}

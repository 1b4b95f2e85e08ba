// A peer for the benchmark: a consumer of discord.js's broker.
import { PubSubRedisBroker } from '@discordjs/brokers';
import { Redis } from 'ioredis';
import { countEvent, EVENT_TYPES } from '../bot/_count-event.mjs';

const broker = new PubSubRedisBroker(new Redis(process.env.REDIS_URL, { enableAutoPipelining: true }), {
  group: 'bench',
});
for (const type of EVENT_TYPES) {
  broker.on(type, ({ data, ack }) => {
    countEvent(data);
    ack();
  });
}
await broker.subscribe(EVENT_TYPES);

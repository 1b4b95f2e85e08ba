import { PubSubRedisBroker } from '@discordjs/brokers';
import { Redis } from 'ioredis';
import { EVENT_TYPES, tally } from '../bot/_tally.mjs';

const broker = new PubSubRedisBroker(new Redis(process.env.REDIS_URL, { enableAutoPipelining: true }), {
  group: 'bench',
});
for (const type of EVENT_TYPES) {
  broker.on(type, ({ data, ack }) => {
    tally(data);
    ack();
  });
}
await broker.subscribe(EVENT_TYPES);

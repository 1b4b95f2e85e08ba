import { alternate } from '../measure.ts';
import { shardyard } from './contenders.ts';
import { flood } from './flood.ts';

const mk = (load) =>
  Object.fromEntries(
    ['none', 'zlib-stream', 'zstd-stream'].map((c) => [c, () => flood(shardyard({ GATEWAY_COMPRESSION: c }), load)]),
  );
console.table(await alternate(3, mk({ count: 100000, mix: 'realistic' })));
console.table(await alternate(1, mk({ count: 20000, perSecond: 5000, mix: 'realistic' })));
process.exit(0);

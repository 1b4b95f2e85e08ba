import { cpuSeconds, residentMb } from '../measure.ts';
import { shardyard } from './contenders.ts';
import { withConnected } from './flood.ts';

for (const shards of [1, 1000]) {
  const t = Date.now();
  await withConnected(
    shardyard(),
    { shards, guilds: shards * 2, identifyWindowMs: 20, identifyBudget: 5000 },
    async ({ running, redis }) => {
      const up = Date.now() - t;
      await new Promise((r) => setTimeout(r, 5000));
      const p = running.process.pid,
        a = cpuSeconds(p),
        b = cpuSeconds(redis.pid);
      await new Promise((r) => setTimeout(r, 15000));
      console.log({
        shards,
        up,
        startCpu: a,
        mb: residentMb(p),
        cpuPct: (cpuSeconds(p) - a) / 0.15,
        redisPct: (cpuSeconds(redis.pid) - b) / 0.15,
      });
    },
  );
}
process.exit(0);

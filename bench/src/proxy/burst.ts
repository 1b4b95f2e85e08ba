import { setTimeout as sleep } from 'node:timers/promises';
import { alternate } from '../measure.ts';
import type { Report } from '../report.ts';
import { type Contender, discordjs, shardyard } from './contenders.ts';
import { type Call, runLoad } from './load.ts';
import { withUpstream } from './with-upstream.ts';

/** Shardyard checks its token when it starts, which takes one place of the global limit for 3 s. */
const START_UP_MS = 3_500;

/** Sends all requests at once to a proxy that has not learned any rate limit yet. They go to `spread` channels. */
export async function burst(
  report: Report,
  rounds: number,
  count: number,
  spread: number,
  atMost: number,
): Promise<void> {
  const measure = (contender: Contender) => () =>
    withUpstream({ latencyMs: 80 }, async (upstream, channels) => {
      const { url, close } = await contender(upstream, 50);
      const call = (index: number): Call => ({ method: 'GET', path: `/channels/${channels[index % spread]}` });
      try {
        await sleep(START_UP_MS);
        const startedAt = performance.now();
        await runLoad({ url, token: upstream.token, count, callers: count, call });
        const seconds = (performance.now() - startedAt) / 1_000;
        return { seconds, refusals: await upstream.call<number>('stats.rateLimited') };
      } finally {
        await close();
      }
    });
  const results = await alternate(rounds, { Shardyard: measure(shardyard), '@discordjs/proxy': measure(discordjs) });
  const title = `${count} reads ${spread === 1 ? 'in a bucket of 40 a second' : `over ${spread} channels`}`;
  const rows = Object.entries(results).map(([name, { seconds, refusals }]) => [name, seconds, refusals]);
  report.table(`${title}, with 80 ms of latency`, ['Proxy', 'Seconds', '429s'], rows);
  report.target(`seconds for ${title}`, results.Shardyard.seconds, { atMost });
  report.target(`429s in ${title}`, results.Shardyard.refusals, { atMost: 0 });
}

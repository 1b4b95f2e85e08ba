import type { SimulatorOptions } from '@shardyard/simulator';
import { alternate, cpuSeconds, peakResidentMb, percentile } from '../measure.ts';
import type { Report, Scenario } from '../report.ts';
import { startUpstream, type Upstream } from '../upstream/upstream.ts';
import { type Contender, discordjs, floor, shardyard } from './contenders.ts';
import { interactionTokens } from './interaction-tokens.ts';
import { type Call, runLoad } from './load.ts';

const NO_LIMIT = 10_000_000;
const CALLERS = 64;
const WARM_UP = 10_000;
const MEASURED = 30_000;
const ONE_BY_ONE = 2_000;
const MESSAGE = JSON.stringify({ content: 'The quick brown fox jumps over the lazy dog.' });

async function withUpstream<T>(
  options: SimulatorOptions,
  run: (upstream: Upstream, channels: string[]) => Promise<T>,
): Promise<T> {
  const upstream = await startUpstream({ guilds: 1, channelsPerGuild: 100, requestsKept: 0, ...options });
  try {
    return await run(upstream, await upstream.call<string[]>('world.textChannelIds'));
  } finally {
    await upstream.close();
  }
}

/** No limit binds, and each caller has a channel of its own: three reads to one new message. */
async function throughput(report: Report, rounds: number): Promise<void> {
  const unlimited = { globalLimit: NO_LIMIT, everyBucket: { limit: NO_LIMIT, windowMs: 1_000 }, messagesKept: 1_000 };
  const results = await withUpstream(unlimited, (upstream, channels) => {
    const call = (index: number, caller: number): Call =>
      index % 4 === 0
        ? { method: 'POST', path: `/channels/${channels[caller]}/messages`, body: MESSAGE }
        : { method: 'GET', path: `/channels/${channels[caller]}` };
    const load = (url: string, count: number, callers: number): Promise<number[]> =>
      runLoad({ url, token: upstream.token, count, callers, call });
    const measure = (contender: Contender) => async () => {
      const { url, pids, close } = await contender(upstream, NO_LIMIT);
      const cpu = (): number => pids.reduce<number>((sum, pid) => sum + cpuSeconds(pid), 0);
      try {
        await load(url, WARM_UP, CALLERS);
        const before = cpu();
        await load(url, MEASURED, CALLERS);
        const perCpuSecond = MEASURED / (cpu() - before);
        const [direct, proxied] = [await load(upstream.apiUrl, ONE_BY_ONE, 1), await load(url, ONE_BY_ONE, 1)];
        const added = (fraction: number): number => percentile(proxied, fraction) - percentile(direct, fraction);
        return { perCpuSecond, peakMb: peakResidentMb(pids[0]), p50: added(0.5), p99: added(0.99) };
      } finally {
        await close();
      }
    };
    return alternate(rounds, {
      Shardyard: measure(shardyard),
      '@discordjs/proxy': measure(discordjs),
      'No logic': measure(floor),
    });
  });
  const peer = results['@discordjs/proxy'].perCpuSecond;
  report.table(
    `${MEASURED.toLocaleString('en-US')} requests from ${CALLERS} callers, no limit binding; latency from one caller`,
    ['Proxy', 'Requests per CPU-second', 'Ratio', 'Peak MB', 'Added ms, p50', 'Added ms, p99'],
    Object.entries(results).map(([name, r]) => [name, r.perCpuSecond, r.perCpuSecond / peer, r.peakMb, r.p50, r.p99]),
  );
  report.target('requests per CPU-second, against @discordjs/proxy', results.Shardyard.perCpuSecond / peer, {
    atLeast: 2,
  });
  report.target('peak memory in MB', results.Shardyard.peakMb, { atMost: 200 });
}

/** All calls at once, to a proxy that knows nothing yet, under Discord's usual limits. */
async function burst(report: Report, rounds: number, count: number, spread: number, atMost: number): Promise<void> {
  const measure = (contender: Contender) => () =>
    withUpstream({ latencyMs: 80 }, async (upstream, channels) => {
      const { url, close } = await contender(upstream, 50);
      const call = (index: number): Call => ({ method: 'GET', path: `/channels/${channels[index % spread]}` });
      try {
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

const scenario: Scenario = async ({ report, rounds }) => {
  await throughput(report, rounds);
  await burst(report, rounds, 150, 1, 4.5);
  await burst(report, rounds, 300, 100, 6.5);
  await interactionTokens(report);
};

export default scenario;

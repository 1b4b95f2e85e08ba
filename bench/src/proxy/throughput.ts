import type { Env } from '@shardyard/harness';
import { alternate, cpuSeconds, peakResidentMb, percentile } from '../measure.ts';
import type { Report } from '../report.ts';
import { type Contender, discordjs, noLogic, shardyard } from './contenders.ts';
import { type Call, runLoad } from './load.ts';
import { withUpstream } from './with-upstream.ts';

const NO_LIMIT = 10_000_000;
const CALLERS = 64;
const WARM_UP = 10_000;
const MEASURED = 30_000;
const ONE_BY_ONE = 2_000;
const MESSAGE = JSON.stringify({ content: 'The quick brown fox jumps over the lazy dog.' });

export interface ProxyFigures {
  readonly perCpuSecond: number;
  readonly peakMb: number;
  /** The milliseconds that the proxy adds to a request. */
  readonly p50: number;
  readonly p99: number;
}

/** Measures a proxy while no rate limit applies. Each caller has its own channel, and sends three reads for each write. */
export function measureProxy(contender: Contender, env?: Env): Promise<ProxyFigures> {
  const unlimited = { globalLimit: NO_LIMIT, everyBucket: { limit: NO_LIMIT, windowMs: 1_000 }, messagesKept: 1_000 };
  return withUpstream(unlimited, async (upstream, channels) => {
    const call = (index: number, caller: number): Call =>
      index % 4 === 0
        ? { method: 'POST', path: `/channels/${channels[caller]}/messages`, body: MESSAGE }
        : { method: 'GET', path: `/channels/${channels[caller]}` };
    const load = (url: string, count: number, callers: number): Promise<number[]> =>
      runLoad({ url, token: upstream.token, count, callers, call });
    const { url, pids, close } = await contender(upstream, NO_LIMIT, env);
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
  });
}

export async function throughput(report: Report, rounds: number): Promise<void> {
  const results = await alternate(rounds, {
    Shardyard: () => measureProxy(shardyard),
    '@discordjs/proxy': () => measureProxy(discordjs),
    'No logic': () => measureProxy(noLogic),
  });
  const peer = results['@discordjs/proxy'].perCpuSecond;
  report.table(
    `${MEASURED.toLocaleString('en-US')} requests from ${CALLERS} callers, no rate limit in effect; latency from one caller`,
    ['Proxy', 'Requests per CPU-second', 'Ratio', 'Peak MB', 'Added ms, p50', 'Added ms, p99'],
    Object.entries(results).map(([name, r]) => [name, r.perCpuSecond, r.perCpuSecond / peer, r.peakMb, r.p50, r.p99]),
  );
  report.target('requests per CPU-second, against @discordjs/proxy', results.Shardyard.perCpuSecond / peer, {
    atLeast: 2,
  });
  report.target('peak memory in MB', results.Shardyard.peakMb, { atMost: 200 });
}

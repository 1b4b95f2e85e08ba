import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { pause, systemClock } from '@shardyard/async';
import { connectBroker } from '@shardyard/harness';
import { peakResidentMb, residentMb } from '../measure.ts';
import type { Report } from '../report.ts';
import { shardyard } from './contenders.ts';
import { type Call, runLoad } from './load.ts';

const TOKENS = 200_000;
const WARM_UP = 10_000;
/** Longer than the proxy keeps an idle bucket. */
const IDLE_MS = 13_000;
const LIMIT_HEADERS = {
  'x-ratelimit-bucket': 'webhook',
  'x-ratelimit-limit': '5',
  'x-ratelimit-remaining': '4',
  'x-ratelimit-reset-after': '2.000',
};
const MEASURE = 'gc(); const { heapUsed, external } = process.memoryUsage(); (heapUsed + external) / 1e6';

function interactionCall(index: number): Call {
  const token = Buffer.from(`interaction:${index}:${'x'.repeat(128)}`).toString('base64url');
  const path = index % 4 === 0 ? `/interactions/${index}/${token}/callback` : `/webhooks/1/${token}`;
  return { method: 'POST', path, body: '{"content":"done"}' };
}

/**
 * Checks that the proxy frees the bucket of each interaction token. The simulator accepts only tokens that it issued,
 * so a plain server takes its place and sends the rate-limit headers of a follow-up.
 */
export async function interactionTokens(report: Report): Promise<void> {
  const server = createServer((request, response) => {
    response.writeHead(204, request.url?.endsWith('/callback') ? {} : LIMIT_HEADERS).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const upstream = { apiUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}/api`, token: 'bench-token' };
  const proxy = await shardyard(upstream, 50, { NODE_OPTIONS: '--expose-gc', DEV_GUILD_ID: '1', OWNER_IDS: '1' });
  const broker = connectBroker(proxy.redisUrl ?? '');
  const settleAfter = async (count: number, first: number): Promise<[live: number, resident: number]> => {
    const call = (index: number): Call => interactionCall(first + index);
    await runLoad({ url: proxy.url, token: upstream.token, count, callers: 64, call });
    await pause(systemClock, IDLE_MS);
    const [{ id = '' } = {}] = await broker.instances();
    const result = await broker.calls.call(id, 'eval', { code: MEASURE, guildId: '1', userId: '1' }, 30_000);
    return [Number(result.text), residentMb(proxy.pids[0])];
  };
  try {
    const before = await settleAfter(WARM_UP, TOKENS);
    const after = await settleAfter(TOKENS, 0);
    const title = `${TOKENS.toLocaleString('en-US')} interaction tokens`;
    report.table(
      `Memory around ${title}`,
      ['When', 'Live MB after a collection', 'Resident MB'],
      [
        ['After the warm-up', ...before],
        ['At the peak', '', peakResidentMb(proxy.pids[0])],
        [`${IDLE_MS / 1_000} s after the last`, ...after],
      ],
    );
    report.target(`MB of live memory left by ${title}`, after[0] - before[0], { atMost: 2 });
  } finally {
    await broker.close();
    await proxy.close();
    server.close().closeAllConnections();
  }
}

import { botIdOfToken } from '@shardyard/config';
import { IDENTIFY_CHECK } from '@shardyard/protocol';
import type { GatewayContext } from '../gateway-context.ts';

const TIMEOUT_MS = 5_000;
/** A permit may take as long as the other shards' identifies. */
const PERMIT_TIMEOUT_MS = 60_000;

/** Returns why this gateway cannot use the identify queue, or undefined if it can. It never rejects. */
export async function checkIdentifyQueue({ config, stopping }: GatewayContext): Promise<string | undefined> {
  const ask = async (path: string, timeoutMs: number): Promise<Response> => {
    const response = await fetch(`${config.IDENTIFY_QUEUE_URL}${path}`, {
      headers: { authorization: config.PROXY_SECRET ?? `Bot ${config.DISCORD_TOKEN}`, connection: 'close' },
      redirect: 'error',
      signal: AbortSignal.any([stopping, AbortSignal.timeout(timeoutMs)]),
    });
    await response.body?.cancel();
    return response;
  };
  try {
    const { status, headers } = await ask(IDENTIFY_CHECK.path, TIMEOUT_MS);
    if (status === 401) return 'It refuses this gateway. Check that PROXY_SECRET is the same there.';
    const queueBotId = headers.get(IDENTIFY_CHECK.botHeader);
    if (queueBotId !== null) {
      const isSameBot = queueBotId === (botIdOfToken(config.DISCORD_TOKEN) ?? 'main');
      return isSameBot ? undefined : `It serves bot ${queueBotId}. Check IDENTIFY_QUEUE_URL and DISCORD_TOKEN.`;
    }
    // The first release and other queues, such as Twilight's, have no such path. Only a permit proves them.
    const permit = await ask('/?shard=0', PERMIT_TIMEOUT_MS);
    return permit.status === 200 ? undefined : `It answers with status ${permit.status}. Check IDENTIFY_QUEUE_URL.`;
  } catch {
    return 'It does not answer. If this lasts, check IDENTIFY_QUEUE_URL, and that PROXY_SECRET is the same there.';
  }
}

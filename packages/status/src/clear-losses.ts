import type { Broker, Loss } from '@shardyard/broker';

/** Returns what it cleared. One transaction, so that a loss recorded meanwhile cannot vanish unseen. */
export async function clearLosses({ redis, keys }: Broker): Promise<Loss[]> {
  const key = keys.named('losses');
  const [error, texts] = (await redis.multi().hvals(key).del(key).exec())?.[0] ?? [];
  if (error) throw error;
  return (texts as string[]).map((text) => JSON.parse(text) as Loss);
}

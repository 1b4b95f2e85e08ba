import type { WriteRefusal } from '@shardyard/protocol';
import type { RedisClient } from './connect.ts';
import { replyCodeOf } from './errors.ts';
import { mastersOf } from './masters.ts';
import { defineScript } from './script.ts';

const tryWriteScript = defineScript<number>(new URL('./lua/try-write.lua', import.meta.url));

/** The cause and the fix, for each code with which Redis refuses all writes. */
const ADVICE_BY_CODE: Readonly<Record<string, string>> = {
  MISCONF: 'It cannot save to its disk. Free some space there, or fix the error that its log names.',
  NOREPLICAS: 'It has fewer replicas than min-replicas-to-write. Start a replica, or lower that setting.',
  READONLY: 'It is a replica. Unless a failover is running, point the URL at its master.',
  OOM: 'It is full. Raise its maxmemory.',
};

/**
 * Asks each master whether it would accept a write, without writing. Returns one item for each reason to refuse. If a
 * master is now a replica, asking it also makes the client reconnect, which finds the new master.
 */
export async function findWriteRefusals(redis: RedisClient): Promise<WriteRefusal[]> {
  const outcomes = await Promise.allSettled(mastersOf(redis).map((master) => tryWriteScript(master, [])));
  const codes = new Set<string>();
  for (const outcome of outcomes) {
    if (outcome.status === 'fulfilled') continue;
    const code = replyCodeOf(outcome.reason);
    if (code === undefined || !(code in ADVICE_BY_CODE)) throw outcome.reason;
    codes.add(code);
  }
  return [...codes].map((code) => ({ code, text: `Redis refuses writes (${code}). ${ADVICE_BY_CODE[code]}` }));
}

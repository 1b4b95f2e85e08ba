import { isIP } from 'node:net';
import { Cluster, Redis } from 'ioredis';
import { parseRedisUrl } from './url.ts';

export type RedisClient = Redis | Cluster;

/** If a reply is due and nothing arrives for this long, the connection is replaced. */
const SILENCE_LIMIT_MS = 10_000;

const reconnectDelay = (attempt: number): number => Math.min(50 * attempt, 500);

/** When a Cluster is down, ioredis disconnects and tries again without any error. This emits one. */
function reportFailedChecks(cluster: Cluster): void {
  let isChecking = false;
  cluster.on('connect', () => (isChecking = true));
  cluster.on('ready', () => (isChecking = false));
  cluster.on('reconnecting', () => {
    if (isChecking) cluster.emit('error', new Error('The Cluster is down: see CLUSTER INFO on its nodes'));
    isChecking = false;
  });
}

/**
 * Connects, and reconnects for ever. While Redis is unreachable, a command fails within about a second. The
 * client never sends a command again by itself, so the caller decides what is safe to repeat.
 */
export function connectRedis(url: string, onError: (error: Error) => void = () => {}): RedisClient {
  const target = parseRedisUrl(url);
  const [first] = target.addresses;
  const tls = target.tls ? (isIP(first.host) ? {} : { servername: first.host }) : undefined;
  const shared = {
    username: target.username,
    password: target.password,
    protocol: 2,
    keepAlive: SILENCE_LIMIT_MS,
    socketTimeout: SILENCE_LIMIT_MS,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    tls,
  } as const;
  const single = {
    ...shared,
    db: target.database,
    retryStrategy: reconnectDelay,
    // After a failover the old master is a read-only replica. Reconnecting finds the new master.
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  };
  let client: RedisClient;
  if (target.kind === 'cluster') {
    client = new Cluster([...target.addresses], { redisOptions: shared, clusterRetryStrategy: reconnectDelay });
    reportFailedChecks(client);
  } else if (target.kind === 'sentinel') {
    client = new Redis({
      ...single,
      sentinels: [...target.addresses],
      name: target.masterName,
      sentinelPassword: target.sentinelPassword,
      sentinelRetryStrategy: reconnectDelay,
      enableTLSForSentinelMode: target.tls,
      sentinelTLS: tls,
      failoverDetector: true,
    });
  } else {
    client = new Redis({ ...single, ...first });
  }
  client.on('error', onError);
  return client;
}

import { isIP } from 'node:net';
import { Cluster, Redis } from 'ioredis';
import { parseRedisUrl } from './url.ts';

export type RedisClient = Redis | Cluster;

/** A connection that owes a reply and stays silent this long is replaced. */
const SILENCE_LIMIT_MS = 10_000;

const reconnectDelay = (attempt: number): number => Math.min(50 * attempt, 500);

/** ioredis hangs up on a Cluster that fails its ready check, and tries again without saying why. */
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
 * Connects, and reconnects for ever. While Redis is away a command fails within a second or so. It is never sent
 * again behind the caller's back, so the caller decides what is safe to repeat.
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
    // After a failover the old master answers as a replica until we look for the new one.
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

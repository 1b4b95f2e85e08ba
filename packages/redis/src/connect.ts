import { isIP } from 'node:net';
import { TICK_MS } from '@shardyard/async';
import { Cluster, Redis } from 'ioredis';
import { refusedCommandOf, replyCodeOf } from './errors.ts';
import { parseRedisUrl } from './url.ts';

export type RedisClient = Redis | Cluster;

/** If a reply is due and nothing arrives for this long, the connection is replaced. */
const SILENCE_LIMIT_MS = 10_000;

const reconnectDelayMs = (attempt: number): number => Math.min(50 * attempt, 500);

/**
 * After it connects, ioredis checks whether the Cluster is up. If the Cluster is down, or refuses the question,
 * ioredis reconnects without reporting an error. This function emits that error.
 */
function reportFailedChecks(cluster: Cluster): void {
  let isChecking = false;
  cluster.on('connect', () => {
    isChecking = true;
    cluster.cluster('INFO').catch((error: unknown) => {
      // Any other failure is reported below.
      if (replyCodeOf(error) === 'NOPERM') cluster.emit('error', error);
    });
  });
  cluster.on('ready', () => (isChecking = false));
  cluster.on('reconnecting', () => {
    if (isChecking) cluster.emit('error', new Error('The Cluster is down: see CLUSTER INFO on its nodes'));
    isChecking = false;
  });
}

/** If SELECT fails, ioredis reports the error and then uses database 0. This makes it reconnect instead. */
function refuseOtherDatabases(redis: Redis): void {
  redis.on('error', (error: Error) => {
    if (refusedCommandOf(error) === 'select') redis.disconnect(true);
  });
}

/**
 * Connects, and reconnects for ever. While Redis is unreachable, a command fails within about a second. The
 * client never sends a command again by itself, so the caller decides what is safe to repeat.
 */
export function connectRedis(url: string, onError: (error: Error) => void = () => {}): RedisClient {
  const target = parseRedisUrl(url);
  const [firstAddress] = target.addresses;
  // TLS does not allow an IP address as the server name.
  const tlsOptions = isIP(firstAddress.host) ? {} : { servername: firstAddress.host };
  const tls = target.tls ? tlsOptions : undefined;
  const commonOptions = {
    username: target.username,
    password: target.password,
    protocol: 2,
    keepAlive: SILENCE_LIMIT_MS,
    socketTimeout: SILENCE_LIMIT_MS,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
    tls,
  } as const;
  const nonClusterOptions = {
    ...commonOptions,
    db: target.database,
    retryStrategy: reconnectDelayMs,
    // After a failover the old master is a read-only replica. Reconnecting finds the new master.
    reconnectOnError: (error: Error) => error.message.includes('READONLY'),
  };
  let client: RedisClient;
  if (target.kind === 'cluster') {
    client = new Cluster([...target.addresses], {
      redisOptions: commonOptions,
      clusterRetryStrategy: reconnectDelayMs,
      // This opens a connection to a node only when a shard channel needs one.
      shardedSubscribers: true,
      shardedSubscriberHealthCheckInterval: TICK_MS,
    });
    reportFailedChecks(client);
  } else if (target.kind === 'sentinel') {
    client = new Redis({
      ...nonClusterOptions,
      sentinels: [...target.addresses],
      name: target.masterName,
      sentinelPassword: target.sentinelPassword,
      sentinelRetryStrategy: reconnectDelayMs,
      enableTLSForSentinelMode: target.tls,
      sentinelTLS: tls,
      failoverDetector: true,
    });
  } else {
    client = new Redis({ ...nonClusterOptions, ...firstAddress });
  }
  if (client instanceof Redis) refuseOtherDatabases(client);
  client.on('error', onError);
  return client;
}

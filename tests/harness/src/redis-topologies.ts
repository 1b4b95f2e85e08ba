import { freePort } from './free-port.ts';
import { startRedis, type TestRedis } from './test-redis.ts';
import { waitFor } from './wait-for.ts';

export interface RedisTopology {
  readonly url: string;
  /** The masters at the start, and the replica of each that has one, at the same index. */
  readonly masters: readonly TestRedis[];
  readonly replicas: readonly TestRedis[];
  close(): Promise<void>;
}

const PASSWORD = 'topology-password';
const SLOTS = 16_384;
const REPLICATION = ['--masterauth', PASSWORD, '--repl-diskless-sync-delay', '0'];

const call = async (node: TestRedis, ...[command = '', ...args]: (string | number)[]): Promise<string> =>
  String(await node.client.call(String(command), ...args));

const linked = (replica: TestRedis): Promise<boolean> =>
  waitFor('a replica to sync', async () => (await call(replica, 'INFO', 'replication')).includes('link_status:up'));

const addresses = (nodes: readonly TestRedis[]): string => nodes.map(({ port }) => `127.0.0.1:${port}`).join(',');

const closeAll = async (nodes: readonly TestRedis[]): Promise<void> => {
  await Promise.all(nodes.map((node) => node.close()));
};

export interface ClusterOptions {
  readonly masterCount?: number;
  /** Gives each master a replica. */
  readonly withReplicas?: boolean;
}

/** Starts a Cluster, of three masters by default. */
export async function startCluster({
  masterCount = 3,
  withReplicas = false,
}: ClusterOptions = {}): Promise<RedisTopology> {
  // Only a failover needs a short timeout. Other tests avoid it, because a busy node could then look dead.
  const timeoutMs = withReplicas ? '2000' : '30000';
  const members: { node: TestRedis; busPort: number }[] = [];
  while (members.length < masterCount * (withReplicas ? 2 : 1)) {
    const busPort = await freePort();
    const cluster = [
      '--cluster-enabled',
      'yes',
      '--cluster-port',
      String(busPort),
      '--cluster-node-timeout',
      timeoutMs,
    ];
    members.push({ node: await startRedis({ password: PASSWORD, args: [...cluster, ...REPLICATION] }), busPort });
  }
  const nodes = members.map(({ node }) => node);
  const [masters, replicas] = [nodes.slice(0, masterCount), nodes.slice(masterCount)];
  for (const [index, node] of nodes.entries()) {
    await call(node, 'CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    const [from, to] = [Math.floor((SLOTS * index) / masterCount), Math.floor((SLOTS * (index + 1)) / masterCount) - 1];
    if (index < masterCount) await call(node, 'CLUSTER', 'ADDSLOTSRANGE', from, to);
  }
  for (const [index, node] of nodes.entries()) {
    for (const other of members.slice(0, index)) {
      await call(node, 'CLUSTER', 'MEET', '127.0.0.1', other.node.port, other.busPort);
    }
  }
  for (const [index, replica] of replicas.entries()) {
    const masterId = await call(masters[index] ?? replica, 'CLUSTER', 'MYID');
    await waitFor('a replica to meet its master', () => call(replica, 'CLUSTER', 'REPLICATE', masterId));
  }
  await Promise.all(replicas.map(linked));
  for (const node of nodes) {
    await waitFor('the cluster to form', async () => {
      const knownReplicas = (await call(node, 'CLUSTER', 'NODES')).match(/slave/g)?.length ?? 0;
      return knownReplicas === replicas.length && (await call(node, 'CLUSTER', 'INFO')).includes('cluster_state:ok');
    });
  }
  return { url: `redis+cluster://:${PASSWORD}@${addresses(masters)}`, masters, replicas, close: () => closeAll(nodes) };
}

/** Moves the slot of `key` to the next master, a few keys at a time, as `redis-cli --cluster reshard` does. */
export async function migrateSlot({ masters }: RedisTopology, key: string): Promise<void> {
  const [first] = masters;
  if (!first) return;
  const slot = Number(await call(first, 'CLUSTER', 'KEYSLOT', key));
  const ranges = (await first.client.call('CLUSTER', 'SLOTS')) as [number, number, [string, number]][];
  const ownerPort = ranges.find(([from, to]) => slot >= from && slot <= to)?.[2][1];
  const index = masters.findIndex(({ port }) => port === ownerPort);
  const [source, target] = [masters[index], masters[(index + 1) % masters.length]];
  if (!source || !target) throw new Error(`Slot ${slot} is on none of the first masters.`);
  const targetId = await call(target, 'CLUSTER', 'MYID');
  await call(target, 'CLUSTER', 'SETSLOT', slot, 'IMPORTING', await call(source, 'CLUSTER', 'MYID'));
  await call(source, 'CLUSTER', 'SETSLOT', slot, 'MIGRATING', targetId);
  await waitFor('the slot to empty', async () => {
    const keys = (await source.client.call('CLUSTER', 'GETKEYSINSLOT', slot, 3)) as string[];
    if (keys.length === 0) return true;
    await call(source, 'MIGRATE', '127.0.0.1', target.port, '', 0, 5_000, 'AUTH', PASSWORD, 'KEYS', ...keys);
    return false;
  });
  for (const node of new Set([target, source, ...masters]))
    await call(node, 'CLUSTER', 'SETSLOT', slot, 'NODE', targetId);
}

/** A master, a replica and a Sentinel that watches them. */
export async function startSentinel(): Promise<RedisTopology> {
  const master = await startRedis({ password: PASSWORD, args: REPLICATION });
  const replicaOf = ['--replicaof', '127.0.0.1', String(master.port)];
  const replica = await startRedis({ password: PASSWORD, args: [...REPLICATION, ...replicaOf] });
  await linked(replica);
  const sentinel = await startRedis({
    sentinelConfig: [
      `sentinel monitor main 127.0.0.1 ${master.port} 1`,
      `sentinel auth-pass main ${PASSWORD}`,
      'sentinel down-after-milliseconds main 1500',
      'sentinel failover-timeout main 5000',
    ],
  });
  await waitFor('Sentinel to know the replica', async () =>
    (await call(sentinel, 'SENTINEL', 'REPLICAS', 'main')).includes('master-link-status,ok'),
  );
  return {
    url: `redis+sentinel://:${PASSWORD}@${addresses([sentinel])}/main?sentinelPassword=${sentinel.password}`,
    masters: [master],
    replicas: [replica],
    close: () => closeAll([sentinel, replica, master]),
  };
}

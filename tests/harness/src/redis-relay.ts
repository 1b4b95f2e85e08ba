import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { TestRedis } from './test-redis.ts';

export interface RedisRelay {
  /** The server's URL, with the relay's port. */
  readonly url: string;
  readonly port: number;
  /**
   * Makes each connection that has subscribed drop all data in both directions, while both its sockets stay open. A
   * firewall that has forgotten a connection does this. New connections work. Returns how many there were.
   */
  deafenSubscribers(): number;
  close(): void;
}

const SUBSCRIBE_COMMAND = /\r\ns?subscribe\r\n/i;

/** Forwards TCP connections to a Redis server, so that a test can break some of them. */
export async function startRedisRelay(redis: TestRedis): Promise<RedisRelay> {
  const sockets = new Set<Socket>();
  const subscribers = new Set<Socket>();
  const deaf = new WeakSet<Socket>();
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (client) => {
    const upstream = connect({ host: '127.0.0.1', port: redis.port, noDelay: true });
    const forward = (from: Socket, to: Socket): void => {
      sockets.add(from);
      from.on('data', (data) => deaf.has(client) || to.write(data));
      from.on('end', () => deaf.has(client) || to.end());
      // An error is followed by `close`.
      from.on('error', () => {});
      from.on('close', () => {
        sockets.delete(from);
        subscribers.delete(from);
        if (!deaf.has(client)) to.destroySoon();
      });
    };
    forward(client, upstream);
    forward(upstream, client);
    client.on('data', (data) => {
      if (!deaf.has(client) && SUBSCRIBE_COMMAND.test(data.toString('latin1'))) subscribers.add(client);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  return {
    url: `redis://:${redis.password}@127.0.0.1:${port}`,
    port,
    deafenSubscribers() {
      const count = subscribers.size;
      for (const socket of subscribers) deaf.add(socket);
      subscribers.clear();
      return count;
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

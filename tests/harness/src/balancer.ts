import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export interface Balancer {
  readonly url: string;
  /** The ports of the replicas that have an open connection. */
  portsInUse(): number[];
  /** Breaks every open connection. */
  cutAll(): void;
  close(): void;
}

/**
 * A TCP load balancer: one address for several replicas. Each connection goes to the next replica that accepts it.
 * `listPorts` gives the replicas' loopback ports, and is asked for each connection.
 */
export async function startBalancer(listPorts: () => readonly number[]): Promise<Balancer> {
  const sockets = new Set<Socket>();
  const replicaSockets = new Set<Socket>();
  let nextIndex = 0;
  const track = (socket: Socket): Socket => {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };
  const server = createServer({ noDelay: true }, async (client) => {
    track(client);
    const ports = listPorts();
    const first = nextIndex++;
    for (let tried = 0; tried < ports.length; tried++) {
      const replica = track(
        connect({ host: '127.0.0.1', port: ports[(first + tried) % ports.length] ?? 0, noDelay: true }),
      );
      if (!(await once(replica, 'connect').catch(() => false))) continue;
      if (client.destroyed) return void replica.destroy();
      replicaSockets.add(replica.on('close', () => replicaSockets.delete(replica)));
      client.on('close', () => replica.destroy()).pipe(replica);
      return void replica.on('close', () => client.end()).pipe(client);
    }
    client.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cutAll = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    portsInUse: () => [...replicaSockets].flatMap(({ remotePort }) => remotePort ?? []),
    cutAll,
    close() {
      server.close();
      cutAll();
    },
  };
}

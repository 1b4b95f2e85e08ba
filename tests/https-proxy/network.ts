import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer as createHttpServer, type IncomingMessage } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { type AddressInfo, connect, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import type { Simulator } from '@shardyard/simulator';

export const PASSWORD = 'p@ss/word-of-the-proxy';
const AUTHORIZATION = `Basic ${Buffer.from(`user:${PASSWORD}`).toString('base64')}`;

/** Puts the simulator behind TLS, and starts a CONNECT proxy that asks for a password and reaches only the simulator. */
export async function startNetwork(simulator: Simulator) {
  const folder = mkdtempSync(join(tmpdir(), 'shardyard-tls-'));
  const [keyFile, certificateFile] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test -addext';
  const names = 'subjectAltName=DNS:localhost,IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), names, '-keyout', keyFile, '-out', certificateFile], {
    stdio: 'pipe',
  });
  const tls = { key: readFileSync(keyFile), cert: readFileSync(certificateFile) };

  const servers: Server[] = [];
  const sockets = new Set<Socket>();
  const listen = async (server: Server): Promise<number> => {
    servers.push(server);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return (server.address() as AddressInfo).port;
  };
  const forward = (client: Socket, port: number): Socket => {
    const upstream = connect(port, '127.0.0.1');
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      sockets.add(from);
      from.on('error', () => {}).on('close', () => to.destroySoon());
      from.pipe(to);
    }
    return upstream;
  };

  const tunnelPorts = new Set<number | undefined>();
  const seen = { targets: new Set<string>(), direct: 0, isRefusing: false };
  const port = await listen(
    createTlsServer(tls, (socket) => {
      if (!tunnelPorts.delete(socket.remotePort)) seen.direct++;
      forward(socket, Number(new URL(simulator.apiUrl).port));
    }),
  );
  const [apiHost, gatewayHost] = [`localhost:${port}`, `127.0.0.1:${port}`];
  const limit = { total: 1_000, remaining: 1_000, reset_after: 86_400_000, max_concurrency: 1 };
  const gatewayInfo = { url: `wss://${gatewayHost}`, shards: 1, session_start_limit: limit };
  simulator.rest.route({ on: 'GET /gateway/bot', handle: () => gatewayInfo });
  // The resume URL has no TLS. Without it, a shard resumes at the main URL.
  simulator.gateway.breakHandshakes({ deadResumeUrl: true });

  const onConnect = ({ url = '', headers }: IncomingMessage, socket: Socket): void => {
    seen.targets.add(url);
    socket.on('error', () => {});
    if (headers['proxy-authorization'] !== AUTHORIZATION) socket.end('HTTP/1.1 407 Who\r\n\r\n');
    else if (![apiHost, gatewayHost].includes(url) || seen.isRefusing) socket.end('HTTP/1.1 403 No\r\n\r\n');
    else {
      const upstream = forward(socket, port).once('connect', () => {
        tunnelPorts.add(upstream.localPort);
        socket.write('HTTP/1.1 200 OK\r\n\r\n');
      });
    }
  };
  const plainPort = await listen(createHttpServer().on('connect', onConnect));
  const securePort = await listen(createHttpsServer(tls).on('connect', onConnect));
  const credentials = `user:${encodeURIComponent(PASSWORD)}`;
  const cut = (): void => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    seen,
    apiHost,
    gatewayHost,
    env: { DISCORD_API_URL: `https://${apiHost}/api`, NODE_EXTRA_CA_CERTS: certificateFile },
    proxyUrl: `http://${credentials}@127.0.0.1:${plainPort}`,
    secureProxyUrl: `https://${credentials}@127.0.0.1:${securePort}`,
    /** Breaks every open connection. */
    cut,
    close() {
      cut();
      for (const server of servers) server.close();
      rmSync(folder, { recursive: true });
    },
  };
}

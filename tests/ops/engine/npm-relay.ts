import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';

/** Starts an HTTPS proxy on a Unix socket. It connects to the npm registry and to nothing else. */
export async function startNpmRelay(socketPath: string, registry: URL): Promise<Server> {
  const port = Number(registry.port || 443);
  // An install opens many connections at once, and a look-up for each would make them wait in line.
  const { address } = await lookup(registry.hostname);
  const server = createServer((_request, response) => response.writeHead(403).end());
  server.on('connect', (request, caller) => {
    caller.on('error', () => caller.destroy());
    if (request.url !== `${registry.hostname}:${port}`) return void caller.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    caller.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(caller, connect(port, address), caller, () => {});
  });
  await once(server.listen(socketPath), 'listening');
  return server;
}

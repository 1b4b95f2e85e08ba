import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import type { Env } from './test-service.ts';

/** InfluxDB 2 keeps an idle connection this long by default. */
const KEEP_ALIVE_MS = 180_000;

export interface InfluxSink {
  /** The variables that turn a service's metrics on. */
  readonly env: Env;
  /** The last few megabytes of line protocol that it has received. */
  received: string;
  /** While true, connections are cut. */
  isDown: boolean;
  close(): Promise<void>;
}

const MAX_LENGTH = 4_000_000;

/** Starts a server that accepts InfluxDB writes. It is for runs that need metrics on and never query them. */
export async function startInfluxSink(): Promise<InfluxSink> {
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, async (request, response) => {
    const body = await buffer(request).catch(() => undefined);
    if (sink.isDown || !body) return void response.destroy();
    const lines = request.headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body;
    sink.received = `${sink.received}${lines}\n`.slice(-MAX_LENGTH);
    response.writeHead(204).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const sink: InfluxSink = {
    env: {
      INFLUX_URL: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
      INFLUX_TOKEN: 'influx-token-0123456789abcdef',
      INFLUX_ORG: 'shardyard',
      INFLUX_BUCKET: 'shardyard',
    },
    received: '',
    isDown: false,
    async close() {
      server.closeAllConnections();
      await once(server.close(), 'close');
    },
  };
  return sink;
}

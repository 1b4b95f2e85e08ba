import { request as httpRequest, type IncomingHttpHeaders } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { createService, type Env, type TestService } from '@shardyard/harness';
import { type Simulator, type SimulatorOptions, startSimulator } from '@shardyard/simulator';

export const SECRET = 'proxy-secret-0123456789';

export interface TestResponse {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly bytes: Buffer;
  readonly json: Record<string, unknown>;
  /** The kind of error, if the response is an error from the proxy itself. */
  readonly proxyError: string | undefined;
}

export interface SendOptions {
  /** An undefined value leaves a header out. */
  readonly headers?: Record<string, string | undefined>;
  readonly body?: object | Buffer | string;
  readonly signal?: AbortSignal;
}

/**
 * Sends `METHOD /path` to the proxy exactly as written, whereas `fetch` would normalize the path. `/api/v10` is added
 * to a path that starts with neither `/api` nor `/v`.
 */
export function send(
  proxy: { url: string },
  methodAndPath: string,
  { headers, body, signal }: SendOptions = {},
): Promise<TestResponse> {
  const [method, path = ''] = methodAndPath.split(' ');
  const isJson = typeof body === 'object' && !Buffer.isBuffer(body);
  const all = { authorization: SECRET, 'content-type': isJson ? 'application/json' : undefined, ...headers };
  const options = {
    method,
    path: /^\/+(api|v\d)/.test(path) ? path : `/api/v10${path}`,
    headers: Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined)),
    agent: false,
    signal,
  };
  return new Promise((resolve, reject) => {
    const request = httpRequest(proxy.url, options, async (response) => {
      const bytes = await buffer(response);
      const json = response.headers['content-type']?.includes('json') && bytes.length ? JSON.parse(`${bytes}`) : {};
      const proxyError = response.headers['x-proxy-error']?.toString();
      resolve({ status: response.statusCode ?? 0, headers: response.headers, bytes, json, proxyError });
    });
    request.on('error', reject).end(isJson ? JSON.stringify(body) : body);
  });
}

/** Starts `count` runs of `make` at once. */
export const concurrently = <T>(count: number, make: (index: number) => Promise<T>): Promise<T[]> =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

/** The distinct statuses. */
export const statusesOf = (responses: readonly TestResponse[]): number[] => [
  ...new Set(responses.map(({ status }) => status)),
];

/** The sum of a metric's series whose line holds all the given parts. */
export async function metric(proxy: { url: string }, name: RegExp, ...parts: string[]): Promise<number> {
  const lines = (await (await fetch(`${proxy.url}/metrics`)).text()).split('\n');
  return lines
    .filter((line) => !line.startsWith('#') && name.test(line) && parts.every((part) => line.includes(part)))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

export const queuedCount = (proxy: { url: string }): Promise<number> => metric(proxy, /rest_?queued/i);

export interface ProxyFixture {
  readonly sim: Simulator;
  readonly proxy: TestService;
  /** Starts another proxy with the same settings. */
  addProxy(env?: Env): Promise<TestService>;
  /** Creates a text channel that no other test uses, and returns its id. */
  newChannel(): string;
  close(): Promise<void>;
}

/** Starts the simulator, and one proxy that forwards to it. */
export async function startProxyFixture(
  options: SimulatorOptions = {},
  env: Env | ((sim: Simulator) => Env) = {},
): Promise<ProxyFixture> {
  const sim = await startSimulator(options);
  const proxies: TestService[] = [];
  const addProxy = async (extraEnv: Env = {}): Promise<TestService> => {
    const shared = { DISCORD_TOKEN: sim.token, DISCORD_API_URL: sim.apiUrl, PROXY_SECRET: SECRET };
    const proxy = await createService('rest', {
      ...shared,
      ...(typeof env === 'function' ? env(sim) : env),
      ...extraEnv,
    });
    proxies.push(proxy);
    return proxy.start();
  };
  return {
    sim,
    proxy: await addProxy(),
    addProxy,
    newChannel: () => sim.actions.createChannel(sim.world.guildIds[0] as string).id,
    async close() {
      await Promise.all(proxies.map((proxy) => proxy.kill()));
      await sim.close();
    },
  };
}

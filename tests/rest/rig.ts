import { request as httpRequest, type IncomingHttpHeaders } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { createService, type Env, type TestService } from '@shardyard/harness';
import { type Simulator, type SimulatorOptions, startSimulator } from '@shardyard/simulator';

export const SECRET = 'proxy-secret-0123456789';

export interface Answer {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly bytes: Buffer;
  readonly json: Record<string, unknown>;
  /** The kind of the proxy's own error. */
  readonly own: string | undefined;
}

export interface CallOptions {
  /** An undefined value leaves a header out. */
  readonly headers?: Record<string, string | undefined>;
  readonly body?: object | Buffer | string;
  readonly signal?: AbortSignal;
}

/** Sends `METHOD /path` as written, which `fetch` would tidy. A path outside /api and /v gets /api/v10 before it. */
export function call(
  proxy: { url: string },
  line: string,
  { headers, body, signal }: CallOptions = {},
): Promise<Answer> {
  const [method, path = ''] = line.split(' ');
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
      const own = response.headers['x-proxy-error']?.toString();
      resolve({ status: response.statusCode ?? 0, headers: response.headers, bytes, json, own });
    });
    request.on('error', reject).end(isJson ? JSON.stringify(body) : body);
  });
}

export const times = <T>(count: number, make: (index: number) => Promise<T>): Promise<T[]> =>
  Promise.all(Array.from({ length: count }, (_, index) => make(index)));

export const statusesOf = (answers: readonly Answer[]): number[] => [...new Set(answers.map(({ status }) => status))];

/** The sum of a metric's series whose line holds all the given parts. */
export async function metric(proxy: { url: string }, name: RegExp, ...parts: string[]): Promise<number> {
  const lines = (await (await fetch(`${proxy.url}/metrics`)).text()).split('\n');
  return lines
    .filter((line) => !line.startsWith('#') && name.test(line) && parts.every((part) => line.includes(part)))
    .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

export const queued = (proxy: { url: string }): Promise<number> => metric(proxy, /rest_?queued/i);

export interface Rig {
  readonly sim: Simulator;
  readonly proxy: TestService;
  /** Starts another proxy with the same settings. */
  add(env?: Env): Promise<TestService>;
  /** A text channel that no other test has. */
  newChannel(): string;
  close(): Promise<void>;
}

export async function startRig(
  options: SimulatorOptions = {},
  env: Env | ((sim: Simulator) => Env) = {},
): Promise<Rig> {
  const sim = await startSimulator(options);
  const proxies: TestService[] = [];
  const add = async (own: Env = {}): Promise<TestService> => {
    const shared = { DISCORD_TOKEN: sim.token, DISCORD_API_URL: sim.apiUrl, PROXY_SECRET: SECRET };
    const proxy = await createService('rest', { ...shared, ...(typeof env === 'function' ? env(sim) : env), ...own });
    proxies.push(proxy);
    return proxy.start();
  };
  return {
    sim,
    proxy: await add(),
    add,
    newChannel: () => sim.actions.createChannel(sim.world.guildIds[0] as string).id,
    async close() {
      await Promise.all(proxies.map((proxy) => proxy.kill()));
      await sim.close();
    },
  };
}

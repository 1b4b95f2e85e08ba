// Minimal REST and gateway clients for the tests. They use only the simulator's public interface.
import { once } from 'node:events';
import zlib from 'node:zlib';
import { expect, onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { type SimulatorOptions, startSimulator } from '../src/index.ts';

const ALL_INTENTS = 2 ** 17 - 1;
export const NO_LIMITS = { globalLimit: Infinity, everyBucket: { limit: Infinity, windowMs: 1000 } };

function manualClock() {
  let now = Date.UTC(2026, 5, 1);
  const timers = new Set<{ at: number; callback: () => void }>();
  return {
    now: () => now,
    pending: () => timers.size,
    after(ms: number, callback: () => void) {
      const timer = { at: now + ms, callback };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
    advance(ms: number) {
      const end = now + ms;
      for (;;) {
        const [next] = [...timers].filter(({ at }) => at <= end).sort((a, b) => a.at - b.at);
        if (!next) break;
        timers.delete(next);
        now = next.at;
        next.callback();
      }
      now = end;
    },
  };
}

/** Starts a simulator on a manual clock, and returns it with clients for it. */
export async function setUp(options: SimulatorOptions = {}) {
  const clock = manualClock();
  const sim = await startSimulator({ clock, ...options });
  onTestFinished(() => sim.close());

  async function api(request: string, body?: unknown, headers: Record<string, string | undefined> = {}) {
    const [method, path] = request.split(' ');
    const json = body !== undefined && typeof body !== 'string' && !(body instanceof FormData);
    const all = {
      authorization: `Bot ${sim.token}`,
      'user-agent': 'DiscordBot (https://example.invalid, 1)',
      'content-type': json ? 'application/json' : undefined,
      ...headers,
    };
    const response = await fetch(`${sim.apiUrl}${/^\/v\d/.test(path) ? '' : '/v10'}${path}`, {
      method,
      headers: Object.entries(all).filter(([, value]) => value !== undefined),
      body: json ? JSON.stringify(body) : body,
    });
    const text = await response.text();
    const isJson = response.headers.get('content-type') === 'application/json';
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      body: isJson ? JSON.parse(text) : text,
    };
  }

  async function connect({ url = sim.gateway.url, query = 'v=10&encoding=json', compress = '' } = {}) {
    const socket = new WebSocket(`${url}/?${query}${compress && `&compress=${compress}`}`);
    const frames = [];
    const messages: Buffer[] = [];
    const decoder = compress === 'zstd-stream' ? zlib.createZstdDecompress() : zlib.createInflate();
    let chunks: Buffer[] = [];
    let unread = Buffer.alloc(0);
    decoder.on('data', (chunk) => chunks.push(chunk));
    socket.on('message', (message: Buffer, binary) => {
      messages.push(message);
      if (!binary) return void frames.push(JSON.parse(String(message)));
      unread = Buffer.concat([unread, message]);
      if (!compress || (compress === 'zlib-stream' && unread.subarray(-4).toString('hex') !== '0000ffff')) return;
      decoder.write(unread, () => {
        frames.push(JSON.parse(Buffer.concat(chunks).toString()));
        chunks = [];
      });
      unread = Buffer.alloc(0);
    });
    const closed = new Promise<number>((resolve) => socket.on('close', resolve));
    await once(socket, 'open');
    const until = (condition: () => unknown) => expect.poll(condition, { interval: 2 }).toBeTruthy();
    const send = (op: number, d: unknown) => socket.send(JSON.stringify({ op, d }));
    const matching = (name: string | number) => frames.filter(({ t, op }) => t === name || op === name);
    const client = {
      socket,
      frames,
      messages,
      closed,
      send,
      all: (name: string | number) => matching(name).map(({ d }) => d),
      async next(name: string | number, index = 0) {
        await until(() => matching(name)[index]);
        return matching(name)[index].d;
      },
      identify: (fields = {}) => send(2, { token: sim.token, intents: ALL_INTENTS, properties: {}, ...fields }),
      /** Returns the dispatches since the last call, once everything sent so far has arrived. */
      async drain() {
        const acks = matching(11).length;
        send(1, null);
        await client.next(11, acks);
        return frames.splice(0).filter(({ op }) => op === 0);
      },
    };
    return client;
  }

  /** Connects and identifies a client, and reads its READY and its guilds. */
  async function shard(fields = {}, connection = {}) {
    const client = await connect(connection);
    client.identify(fields);
    const ready = await client.next('READY');
    const loaded = await client.drain();
    return { ...client, ready, seq: loaded.at(-1).s, guilds: loaded.slice(1).map(({ d }) => d) };
  }

  async function resume(sessionId: string, seq: number, url = sim.gateway.resumeUrl) {
    const client = await connect({ url });
    client.send(6, { token: sim.token, session_id: sessionId, seq });
    return client;
  }

  return { sim, clock, api, connect, shard, resume, channel: sim.user.channelId, guild: sim.world.guildIds[0] };
}

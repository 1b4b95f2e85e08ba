import { waitFor } from '@shardyard/harness';
import { WebSocket } from 'ws';
import { startWorld, waitUntilApplied, waitUntilStored } from '../../cache/world.ts';

export const ALL_INTENTS = (1 << 17) - 1;
const SERVICES = ['rest', 'identify-queue', 'gateway', 'cache', 'gateway-proxy'];

/** The seeds of a property test. Set WORLD_SEEDS to run more of them. */
export const seeds = (count) => Array.from({ length: Number(process.env.WORLD_SEEDS ?? count) }, (_, at) => at + 1);

/** Starts a stack with the gateway proxy and every intent, and closes it after the test. */
export async function startProxyWorld(onTestFinished, { simulator, ...options } = {}) {
  const stack = await startWorld({ services: SERVICES, simulator: { shards: 2, ...simulator }, ...options });
  onTestFinished(() => stack.close());
  return stack;
}

/** Waits until the cache has applied every event that the simulator has sent. */
export async function waitUntilCached(stack) {
  await waitUntilStored(stack);
  await waitUntilApplied(stack);
}

/** Waits until every bot has acknowledged every event that the simulator has sent, and the proxy has saved that. */
export async function waitUntilAcknowledged(stack) {
  const { redis, keys } = stack.broker;
  await waitUntilCached(stack);
  await waitFor('the bot to acknowledge everything', async () => {
    const records = Object.entries(await redis.hgetall(keys.named('{gateway-proxy}:progress')));
    const progress = records.filter(([name]) => name.startsWith('events/')).map(([, json]) => JSON.parse(json));
    const unread = progress
      .flatMap(({ cursors }) => Object.entries(cursors))
      .map(([partition, { id }]) => redis.xrange(keys.stream('events', Number(partition)), `(${id}`, '+', 'COUNT', 1));
    return unread.length > 0 && (await Promise.all(unread)).flat().length === 0;
  });
}

/** The counts of the gateway proxy's losses, by kind. */
export async function lossesOf({ broker }) {
  const losses = (await broker.losses.read()).filter(({ kind }) => kind.startsWith('gateway-proxy'));
  return Object.fromEntries(losses.map(({ kind, count }) => [kind, count]));
}

/** Ends the gateway's sessions. `meanwhile` runs while it has none, so Discord sends no event for what it does. */
export async function loseUpstreamSessions(stack, meanwhile) {
  stack.simulator.gateway.expireSessions();
  meanwhile();
  await waitUntilCached(stack);
}

/** A bot without a library. It records the events that it gets, and never reconnects. */
export class RawBot {
  events = [];
  #socket;

  /** `first` is the Identify or the Resume. */
  constructor(url, first, onEvent = () => {}) {
    this.#socket = new WebSocket(`${url}/?v=10&encoding=json`);
    this.closed = new Promise((resolve) => this.#socket.once('close', resolve));
    this.#socket.on('error', (error) => (this.error = error));
    this.#socket.on('message', (text) => {
      const payload = JSON.parse(text);
      if (payload.op === 10) this.#socket.send(JSON.stringify(first), () => (this.hasIdentified = true));
      if (payload.op !== 0) return;
      this.events.push(payload);
      onEvent(payload);
    });
  }

  static identify({ env, simulator }, { url = env.GATEWAY_PROXY_URL, onEvent, ...fields } = {}) {
    const properties = { os: 'linux', browser: 'test', device: 'test' };
    const d = { token: simulator.token, intents: ALL_INTENTS, large_threshold: 250, properties, ...fields };
    return new RawBot(url, { op: 2, d }, onEvent);
  }

  /** Returns the bot on a new socket, with no events yet. */
  resume({ env, simulator }) {
    const d = { token: simulator.token, session_id: this.ready.session_id, seq: this.events.at(-1).s };
    return new RawBot(env.GATEWAY_PROXY_URL, { op: 6, d });
  }

  get ready() {
    return this.all('READY')[0];
  }

  all(type) {
    return this.events.filter(({ t }) => t === type).map(({ d }) => d);
  }

  /** Waits for the guilds that READY lists, and returns the first payload of each, by id. */
  async guilds() {
    await waitFor('the guilds', () => this.ready && this.events.length > this.ready.guilds.length);
    return Object.fromEntries(this.events.slice(1, 1 + this.ready.guilds.length).map(({ d }) => [d.id, d]));
  }

  /** What the bot was told about being in one guild, in order. */
  historyOf(guildId) {
    const events = this.events.filter(({ t, d }) => /^GUILD_(CREATE|DELETE)$/.test(t) && d.id === guildId);
    return events.map(({ t, d }) => {
      if (d.unavailable) return t === 'GUILD_CREATE' ? 'joined in an outage' : 'outage';
      if (t === 'GUILD_DELETE') return 'left';
      return d.unavailable === false ? 'loaded' : 'joined';
    });
  }

  async stop(code = 1000) {
    this.#socket.close(code);
    await this.closed;
  }
}

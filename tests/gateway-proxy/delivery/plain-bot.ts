import { once } from 'node:events';
import { createCache } from '@shardyard/drc';
import { startStack, waitFor } from '@shardyard/harness';
import { GatewayIntentBits as Intent, GatewayOpcodes as Op } from 'discord-api-types/v10';
import { WebSocket } from 'ws';

const GUILDS = 24;
const INTENTS = Intent.Guilds | Intent.GuildMessages | Intent.MessageContent;

/** One shard on a plain WebSocket. Unlike a library, it hides no repeated event and never reconnects by itself. */
class PlainShard {
  /** The numbered messages that this shard has received. */
  received = 0;
  sequence = 0;
  sessionId;
  invalidSessions = 0;
  socket;

  constructor(stack, audit, shard) {
    Object.assign(this, { stack, audit, shard });
  }

  async connect() {
    this.socket = new WebSocket(`${this.stack.env.GATEWAY_PROXY_URL}/?v=10&encoding=json`);
    this.socket.on('error', () => {}).on('message', (data) => this.#receive(JSON.parse(String(data))));
    await once(this.socket, 'message');
    const { token } = this.stack.simulator;
    if (this.sessionId) this.#send(Op.Resume, { token, session_id: this.sessionId, seq: this.sequence });
    else this.#identify();
    return this;
  }

  /** Ends the connection with no close frame, and forgets what has not been read yet. */
  cut() {
    this.socket.removeAllListeners('message').terminate();
  }

  #identify() {
    this.#send(Op.Identify, { token: this.stack.simulator.token, intents: INTENTS, shard: this.shard, properties: {} });
  }

  #send(op, d) {
    this.socket.send(JSON.stringify({ op, d }));
  }

  #receive({ op, t, s, d }) {
    if (op === Op.InvalidSession) {
      this.invalidSessions++;
      this.#identify();
    }
    if (s) this.sequence = s;
    if (t === 'READY') this.sessionId = d.session_id;
    if (t !== 'MESSAGE_CREATE') return;
    this.received++;
    this.audit.see(d);
    this.onMessage?.();
  }
}

/** Starts a stack with the gateway proxy and no handler. Its bots report to one audit. */
export async function startDeliveryStack({ onTestFinished }, env = {}) {
  const stack = await startStack({
    services: ['rest', 'identify-queue', 'gateway', 'cache', 'gateway-proxy'],
    simulator: { guilds: GUILDS, identifyWindowMs: 100 },
    env: { IDENTIFY_WINDOW_MS: '100', ...env },
  });
  onTestFinished(() => stack.close());
  const { simulator, broker } = stack;
  await waitFor('the guilds to be cached', async () => (await createCache(broker.redis).guilds.count()) === GUILDS);
  const audit = simulator.traffic.audit();
  const readRecords = async (hash) => {
    const stored = await broker.redis.hgetall(broker.keys.named(`{gateway-proxy}:${hash}`));
    return Object.fromEntries(Object.entries(stored).map(([name, json]) => [name, JSON.parse(json)]));
  };
  return {
    stack,
    simulator,
    broker,
    audit,
    readRecords,
    /** Starts every shard of a bot, and waits until each has its READY. */
    async startBot(count = 1) {
      const connecting = Array.from({ length: count }, (_, id) => new PlainShard(stack, audit, [id, count]).connect());
      const shards = await Promise.all(connecting);
      await waitFor('READY', () => shards.every(({ sessionId }) => sessionId));
      return shards;
    },
    receivedAll: () => waitFor('the bot to receive every message', () => audit.result().lost === 0),
    /** Waits until Redis knows that the bot has every message. */
    async acknowledgedAll() {
      await waitFor('the bot to receive every message', () => audit.result().lost === 0);
      const isSaved = async () => Object.values(await readRecords('progress')).every((one) => !one.checkpoints.length);
      await waitFor('the progress to be saved', isSaved);
    },
    countLosses: async (kind) => (await broker.losses.read()).find((loss) => loss.kind === kind)?.count ?? 0,
  };
}

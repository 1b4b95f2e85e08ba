import { once } from 'node:events';
import { type Stack, waitFor } from '@shardyard/harness';
import { GatewayIntentBits as Intent, GatewayOpcodes as Op } from 'discord-api-types/v10';
import { WebSocket } from 'ws';

export interface Payload {
  readonly op: number;
  readonly t: string | null;
  readonly s: number | null;
  // biome-ignore lint/suspicious/noExplicitAny: Tests read any field of any event.
  readonly d: any;
}

export interface ConnectOptions {
  /** The path and query. */
  readonly path?: string;
  /** Which instance of the gateway proxy. */
  readonly replica?: number;
  readonly answersPings?: boolean;
  /** Turns one compressed message into its text. */
  readonly decode?: (message: Buffer) => string;
}

export const MESSAGE_INTENTS = Intent.Guilds | Intent.GuildMessages | Intent.MessageContent;

/** A gateway client with no library, which sends only what a test tells it to. */
export class RawBot {
  readonly payloads: Payload[] = [];
  readonly closed: Promise<{ code: number; reason: string }>;
  readonly socket: WebSocket;
  answersPings: boolean;
  readonly #token: string;

  private constructor(stack: Stack, { path = '/?v=10&encoding=json', replica, ...options }: ConnectOptions) {
    const { answersPings = true, decode = String } = options;
    this.#token = stack.simulator.token;
    this.answersPings = answersPings;
    const url = stack.service('gateway-proxy', replica).url.replace('http', 'ws');
    this.socket = new WebSocket(url + path, { autoPong: false });
    this.socket.on('ping', (data) => this.answersPings && this.socket.pong(data));
    this.socket.on('message', (data) => this.payloads.push(JSON.parse(decode(data as Buffer))));
    // A reset is followed by `close`, which the tests check.
    this.socket.on('error', () => {});
    this.closed = new Promise((resolve) => {
      this.socket.on('close', (code, reason) => resolve({ code, reason: String(reason) }));
    });
  }

  static async connect(stack: Stack, options: ConnectOptions = {}): Promise<RawBot> {
    const bot = new RawBot(stack, options);
    await once(bot.socket, 'open');
    return bot;
  }

  /** Connects, identifies and waits for READY. */
  static async start(stack: Stack, identify: object = {}, options: ConnectOptions = {}): Promise<RawBot> {
    const bot = await RawBot.connect(stack, options);
    bot.identify(identify);
    await bot.event('READY');
    return bot;
  }

  get sessionId(): string {
    return this.events('READY').at(-1)?.session_id;
  }

  get lastSequence(): number {
    return this.payloads.findLast(({ s }) => s !== null)?.s ?? 0;
  }

  send(op: number, d: unknown): void {
    this.socket.send(JSON.stringify({ op, d }));
  }

  identify(fields: object = {}): void {
    this.send(Op.Identify, { token: this.#token, intents: MESSAGE_INTENTS, properties: {}, ...fields });
  }

  resume(sessionId: string, seq: number): void {
    this.send(Op.Resume, { token: this.#token, session_id: sessionId, seq });
  }

  events(t: string): Payload['d'][] {
    return this.payloads.filter((payload) => payload.t === t).map(({ d }) => d);
  }

  event(t: string, matches: (d: Payload['d']) => boolean = () => true): Promise<Payload['d']> {
    return waitFor(t, () => this.events(t).find(matches));
  }

  opcode(op: number): Promise<Payload> {
    return waitFor(`opcode ${op}`, () => this.payloads.find((payload) => payload.op === op));
  }

  /** Acknowledges what it has received before it closes, so that the next test's bot does not get it again. */
  async close(): Promise<void> {
    // The gateway proxy may need four pings: two for an earlier batch, and two for the last one.
    for (let roundTrip = 0; roundTrip < 4; roundTrip++) {
      this.socket.ping();
      await Promise.race([once(this.socket, 'pong'), this.closed]);
    }
    this.socket.close(1000);
    await this.closed;
  }
}

import { isJsonObject, type Json } from '../core.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import type { Connection } from './connection.ts';
import { type Gateway, type HandshakeFaults, type ReceivedPayload, SOUND_HANDSHAKE } from './gateway.ts';
import type { SessionStartLimit } from './identify-limits.ts';

export interface SessionInfo {
  readonly id: string;
  readonly shardId: number;
  readonly shardCount: number;
  readonly intents: number;
  readonly largeThreshold: number;
  readonly seq: number;
  readonly connected: boolean;
  /** False until the last GUILD_CREATE that READY promised is sent. */
  readonly loaded: boolean;
  readonly presence: Json | undefined;
}

/** What a test can see of the gateway and do to it. Without a `shardId`, a fault hits every connection. */
export class GatewayControl {
  readonly #gateway: Gateway;

  constructor(gateway: Gateway) {
    this.#gateway = gateway;
  }

  get url(): string {
    return this.#gateway.url;
  }

  get resumeUrl(): string {
    return this.#gateway.resumeUrl;
  }

  get openConnections(): number {
    return this.#gateway.connections.size;
  }

  /** Every session that is connected or can still be resumed. */
  sessions(): SessionInfo[] {
    return this.#gateway.sessions.list().map((session) => {
      const { id, shardId, shardCount, intents, largeThreshold, seq, connected, presence } = session;
      const loaded = session.unloaded.size === 0;
      return { id, shardId, shardCount, intents, largeThreshold, seq, connected, presence, loaded };
    });
  }

  received(): ReceivedPayload[] {
    return this.#gateway.received.toArray();
  }

  identifyBudget(): SessionStartLimit {
    return this.#gateway.identifyLimits.describe();
  }

  /** Waits, in real time, until a whole set of shards is connected and has been sent its guilds. */
  async ready({ shardCount, timeoutMs = 60_000 }: { shardCount?: number; timeoutMs?: number } = {}): Promise<void> {
    for (const deadline = performance.now() + timeoutMs; ; ) {
      const sets = new Map<number, Set<number>>();
      for (const one of this.sessions()) {
        const counts = one.connected && one.loaded && one.shardCount === (shardCount ?? one.shardCount);
        if (counts) sets.set(one.shardCount, (sets.get(one.shardCount) ?? new Set<number>()).add(one.shardId));
      }
      if ([...sets].some(([count, ids]) => ids.size === count)) return;
      if (performance.now() > deadline) {
        const violations = JSON.stringify(this.#gateway.core.violations.counts());
        throw new Error(`No whole set of shards connected within ${timeoutMs} ms. Violations: ${violations}`);
      }
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  }

  /** Dispatches any payload, by its guild and the sessions' intents. The world does not change. */
  dispatch(event: string, data: unknown, guildId?: string): void {
    const fields = isJsonObject(data) ? data : {};
    const named = guildId ?? (/^GUILD_(CREATE|UPDATE|DELETE)$/.test(event) ? fields.id : fields.guild_id);
    this.#gateway.sessions.dispatch(event, data, isSnowflake(named) ? named : undefined);
  }

  /** Dispatches text as `d`, unchecked and whatever the intents. */
  dispatchJson(event: string, json: string, guildId?: string): void {
    this.#gateway.sessions.deliver(event, guildId, 0, () => json);
  }

  /** 4003, 4004, 4007, 4009 and 4010 to 4014 also end the session. */
  close(code: number, shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.close(code);
  }

  /** Drops TCP without a close frame. */
  cut(shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.cut();
  }

  /** Op 7. */
  requestReconnect(shardId?: number): void {
    for (const { wire } of this.#connections(shardId)) wire.send(7, 'null');
  }

  /** Op 1. */
  requestHeartbeat(shardId?: number): void {
    for (const { wire } of this.#connections(shardId)) wire.send(1, 'null');
  }

  /** Op 9. */
  invalidateSession(resumable: boolean, shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.invalidate(resumable);
  }

  /** Ends sessions, with or without a socket, so that the bot must identify and misses what happens until then. */
  expireSessions(shardId?: number): void {
    for (const session of this.#gateway.sessions.list()) {
      if (shardId !== undefined && session.shardId !== shardId) continue;
      session.connection?.cut();
      this.#gateway.sessions.end(session);
    }
  }

  /** The present connections stop acknowledging heartbeats, and go on dispatching. */
  stopAcks(shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.acknowledges = false;
  }

  /** The present connections stay open but carry nothing either way. A resume replays what they swallowed. */
  silence(shardId?: number): void {
    for (const { wire } of this.#connections(shardId)) wire.silent = true;
  }

  /** Sends text as one payload, properly compressed, or bytes as one message, bypassing compression. */
  sendFrame(frame: string | Buffer, shardId?: number): void {
    for (const { wire } of this.#connections(shardId)) {
      if (typeof frame === 'string') wire.sendText(frame);
      else wire.sendBytes(frame);
    }
  }

  /** Sends bytes that are neither JSON nor valid in a compressed stream. */
  corrupt(shardId?: number): void {
    this.sendFrame(Buffer.from('ffffffffffffffff0000ffff', 'hex'), shardId);
  }

  /** Sets how new connections fail from now on. Without an argument they work again. */
  breakHandshakes(faults: Partial<HandshakeFaults> = {}): void {
    this.#gateway.handshake = { ...SOUND_HANDSHAKE, ...faults };
  }

  #connections(shardId: number | undefined): Connection[] {
    return [...this.#gateway.connections].filter((one) => shardId === undefined || one.session?.shardId === shardId);
  }
}

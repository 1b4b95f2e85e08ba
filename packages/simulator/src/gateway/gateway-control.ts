import { GatewayCloseCodes, GatewayOpcodes } from 'discord-api-types/v10';
import { isJsonObject, type Json } from '../core.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import type { Connection } from './connection.ts';
import type { Gateway, ReceivedPayload } from './gateway.ts';
import { type HandshakeFaults, NO_HANDSHAKE_FAULTS } from './handshake-faults.ts';
import type { SessionStartLimit } from './identify-limits.ts';

/** These events have the guild's id in `id`. Other events have it in `guild_id`. */
const GUILD_OBJECT_EVENT = /^GUILD_(CREATE|UPDATE|DELETE)$/;

/** A snapshot of one gateway session, for tests. */
export interface SessionInfo {
  readonly id: string;
  readonly shardId: number;
  readonly shardCount: number;
  readonly intents: number;
  readonly largeThreshold: number;
  readonly seq: number;
  readonly connected: boolean;
  /** True once a GUILD_CREATE has been sent for every guild that READY listed. */
  readonly loaded: boolean;
  readonly presence: Json | undefined;
}

/**
 * Lets a test inspect the gateway and inject faults. This is `sim.gateway`. A fault without a `shardId` affects every
 * connection.
 */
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
      const loaded = session.unsentGuilds.size === 0;
      return { id, shardId, shardCount, intents, largeThreshold, seq, connected, presence, loaded };
    });
  }

  /** The latest payloads that clients sent, without heartbeats. */
  received(): ReceivedPayload[] {
    return this.#gateway.received.toArray();
  }

  identifyBudget(): SessionStartLimit {
    return this.#gateway.identifyLimits.describe();
  }

  /** Waits, in real time, until every shard of one shard count is connected and has been sent its guilds. */
  async ready({ shardCount, timeoutMs = 60_000 }: { shardCount?: number; timeoutMs?: number } = {}): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    while (true) {
      const readyShardsByCount = new Map<number, Set<number>>();
      for (const session of this.sessions()) {
        const hasWantedCount = shardCount == null || session.shardCount === shardCount;
        if (session.connected && session.loaded && hasWantedCount) {
          const readyShards = readyShardsByCount.get(session.shardCount) ?? new Set<number>();
          readyShards.add(session.shardId);
          readyShardsByCount.set(session.shardCount, readyShards);
        }
      }
      if ([...readyShardsByCount].some(([count, ids]) => ids.size === count)) return;
      if (performance.now() > deadline) {
        const violations = JSON.stringify(this.#gateway.core.violations.counts());
        throw new Error(`No whole set of shards connected within ${timeoutMs} ms. Violations: ${violations}`);
      }
      await new Promise((resolve) => setTimeout(resolve, 10));
    }
  }

  /** Sends any payload to the sessions that hold its guild and have the intent for it. The world does not change. */
  dispatch(event: string, data: unknown, guildId?: string): void {
    const fields = isJsonObject(data) ? data : {};
    const targetGuildId = guildId ?? (GUILD_OBJECT_EVENT.test(event) ? fields.id : fields.guild_id);
    this.#gateway.sessions.dispatch(event, data, isSnowflake(targetGuildId) ? targetGuildId : undefined);
  }

  /** Sends `json` as the event's `d`. The text is not checked, and intents are ignored. */
  dispatchJson(event: string, json: string, guildId?: string): void {
    this.#gateway.sessions.deliver(event, guildId, 0, () => json);
  }

  /** Closes connections with a close code. The codes 4003, 4004, 4007, 4009 and 4010 to 4014 also end the session. */
  close(code: number, shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.close(code);
  }

  /** Drops the TCP connection without a close frame. */
  cut(shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.cut();
  }

  /** Sends Reconnect (op 7). */
  requestReconnect(shardId?: number): void {
    for (const { sender } of this.#connections(shardId)) sender.send(GatewayOpcodes.Reconnect, 'null');
  }

  /** Sends Heartbeat (op 1), which asks the client for a heartbeat at once. */
  requestHeartbeat(shardId?: number): void {
    for (const { sender } of this.#connections(shardId)) sender.send(GatewayOpcodes.Heartbeat, 'null');
  }

  /** Sends Invalid Session (op 9). */
  invalidateSession(resumable: boolean, shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.invalidate(resumable);
  }

  /**
   * Ends sessions, whether or not they are connected. The bot must identify again, and misses all events until then.
   */
  expireSessions(shardId?: number): void {
    for (const session of this.#gateway.sessions.list()) {
      if (shardId !== undefined && session.shardId !== shardId) continue;
      session.connection?.cut();
      this.#gateway.sessions.end(session);
    }
  }

  /**
   * Makes all sessions of one shard count, also later ones, send each event this much later. Heartbeats are still
   * acknowledged at once. 0 lets them catch up.
   */
  lag(shardCount: number, lagMs: number): void {
    this.#gateway.sessions.lagMsByShardCount.set(shardCount, lagMs);
  }

  /**
   * Switches the bot over to sharding for very large bots. Sessions whose shard count is not a multiple of this number
   * are closed with 4010, and `/gateway/bot` recommends a count that is one.
   * @see https://discord.com/developers/docs/events/gateway#sharding-for-large-bots
   */
  requireShardMultiple(multiple: number): void {
    this.#gateway.core.settings.shardMultiple = multiple;
    for (const session of this.#gateway.sessions.list()) {
      if (session.shardCount % multiple === 0) continue;
      session.connection?.close(GatewayCloseCodes.InvalidShard);
      this.#gateway.sessions.end(session);
    }
  }

  /** Makes sessions skip this many sequence numbers, as if Discord had lost those events. */
  skipSequence(count: number, shardId?: number): void {
    for (const session of this.#gateway.sessions.list()) {
      if (shardId === undefined || session.shardId === shardId) session.seq += count;
    }
  }

  /** Stops sending one type of event, until the returned function is called. The sequence numbers show no gap. */
  withhold(event: string, shardId?: number): () => void {
    const { withheld } = this.#gateway.sessions;
    const entry = { event, shardId };
    withheld.add(entry);
    return () => void withheld.delete(entry);
  }

  /** Makes the open connections send each ACK this much later, as when it waits behind events. 0 ends that. */
  delayAcks(delayMs: number, shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.ackDelayMs = delayMs;
  }

  /** Makes the open connections stop acknowledging heartbeats. They still send events. */
  stopAcks(shardId?: number): void {
    for (const connection of this.#connections(shardId)) connection.acknowledgesHeartbeats = false;
  }

  /**
   * Makes the open connections drop everything in both directions, without closing. A resume replays the dropped
   * events.
   */
  silence(shardId?: number): void {
    for (const { sender } of this.#connections(shardId)) sender.silent = true;
  }

  /**
   * Sends a string as one payload, with the connection's compression. Sends a buffer as one WebSocket message,
   * unchanged.
   */
  sendFrame(frame: string | Buffer, shardId?: number): void {
    for (const { sender } of this.#connections(shardId)) {
      if (typeof frame === 'string') sender.sendText(frame);
      else sender.sendBytes(frame);
    }
  }

  /** Sends bytes that are neither JSON nor valid in a compressed stream. */
  corrupt(shardId?: number): void {
    this.sendFrame(Buffer.from('ffffffffffffffff0000ffff', 'hex'), shardId);
  }

  /** Sets the faults for all later connections. Call it without an argument to remove them. */
  breakHandshakes(faults: Partial<HandshakeFaults> = {}): void {
    this.#gateway.handshakeFaults = { ...NO_HANDSHAKE_FAULTS, ...faults };
  }

  #connections(shardId: number | undefined): Connection[] {
    return [...this.#gateway.connections].filter(
      (connection) => shardId === undefined || connection.session?.shardId === shardId,
    );
  }
}

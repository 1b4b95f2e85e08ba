import { pause } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import { type GatewayPayload, isSnowflake, type ShardCommand, type ShardReport, shardOf } from '@shardyard/protocol';
import { type CollectedMembers, collectMembers, type MemberRequest } from './collect-members.ts';
import { GatewayError } from './gateway-error.ts';
import { readPlan } from './plan.ts';
import {
  type Activity,
  customActivity,
  type Presence,
  presenceKey,
  presenceOf,
  type Status,
  savePresence,
  saveStopped,
} from './presence.ts';
import { readConfiguredPresence, readShardReports } from './reports.ts';
import { serializePayload } from './serialize-payload.ts';
import { checkShardId, ShardRouter, type Target } from './shard-router.ts';

export interface CommandOptions {
  /** How long to wait until the shard is ready and Discord's send limit allows the command. Default 60,000. */
  readonly timeoutMs?: number;
}

export interface PresenceOptions {
  /** The shard to read or change. By default all shards. */
  readonly shardId?: number;
}

export interface IdentifyOptions extends CommandOptions {
  /** Does nothing if the shard's session began after this time, in Unix milliseconds. */
  readonly unlessSince?: number;
}

export interface VoiceStateChange {
  readonly guild_id: string;
  /** Null leaves the channel. */
  readonly channel_id: string | null;
  readonly self_mute?: boolean;
  readonly self_deaf?: boolean;
}

/** Longer than a takeover, and longer than the wait that Discord requires between two requests for all members. */
const DEFAULT_TIMEOUT_MS = 60_000;
const MAX_TIMEOUT_MS = 600_000;
const STOP_POLL_MS = 100;
// https://discord.com/developers/docs/topics/opcodes-and-status-codes#gateway-gateway-opcodes
const PRESENCE_UPDATE = 3;
const VOICE_STATE_UPDATE = 4;
/** Heartbeat, Identify and Resume. */
const SESSION_OPCODES = [1, 2, 6];

/** Sends commands to shards, whichever gateway instance holds them. Bot handlers receive it as `gateway`. */
export class GatewayClient {
  readonly #broker: Broker;
  readonly #router: ShardRouter;

  constructor(broker: Broker) {
    this.#broker = broker;
    this.#router = new ShardRouter(broker);
  }

  async shardCount(): Promise<number> {
    const plan = await readPlan(this.#broker);
    if (!plan) throw new GatewayError('No gateway has started yet, so the shard count is not known.');
    return plan.live.count;
  }

  /** Reports on every shard that a gateway holds. The shards of a gateway that does not answer are missing. */
  shards(): Promise<ShardReport[]> {
    return readShardReports(this.#broker);
  }

  /** Returns the presence of one shard. Without `shardId`, it returns the one that was set for all shards. */
  async getPresence({ shardId }: PresenceOptions = {}): Promise<Presence> {
    if (shardId !== undefined) checkShardId(shardId, await this.shardCount());
    const broker = this.#broker;
    const [saved, configured] = await Promise.all([
      broker.redis.hgetall(presenceKey(broker)),
      readConfiguredPresence(broker),
    ]);
    return presenceOf(saved, shardId, configured);
  }

  /** Changes the given fields. They are saved in Redis, so they survive reconnects, takeovers and restarts. */
  async setPresence(change: Partial<Presence>, { shardId }: PresenceOptions = {}): Promise<void> {
    if (shardId !== undefined) checkShardId(shardId, await this.shardCount());
    await savePresence(this.#broker, change, shardId);
  }

  setStatus(status: Status, options?: PresenceOptions): Promise<void> {
    return this.setPresence({ status }, options);
  }

  /** A string is shown as a custom status. Null clears the activity. */
  setActivity(activity: Activity | string | null, options?: PresenceOptions): Promise<void> {
    if (!activity) return this.setPresence({ activities: [] }, options);
    const shown = typeof activity === 'string' ? customActivity(activity) : activity;
    return this.setPresence({ activities: [shown] }, options);
  }

  async updateVoiceState(change: VoiceStateChange, options?: CommandOptions): Promise<void> {
    const { guild_id, channel_id, self_mute, self_deaf } = change;
    if (channel_id !== null && !isSnowflake(channel_id)) {
      throw new GatewayError('channel_id must be the id of a voice channel as a string, or null to leave.');
    }
    const d = { guild_id, channel_id, self_mute: Boolean(self_mute), self_deaf: Boolean(self_deaf) };
    await this.send({ guildId: guild_id }, { op: VOICE_STATE_UPDATE, d }, options);
  }

  async requestMembers(request: MemberRequest, options?: CommandOptions): Promise<CollectedMembers> {
    return collectMembers(this.#router, this.#broker.clock, request, this.#deadline(options));
  }

  /** Sends any payload on a shard, or on a guild's shard. Resolves once it has been sent. */
  async send(target: Target, { op, d }: GatewayPayload, options?: CommandOptions): Promise<void> {
    if (!Number.isInteger(op) || SESSION_OPCODES.includes(op)) {
      throw new GatewayError('op must be a gateway opcode other than 1, 2 and 6, which shards send themselves.');
    }
    // A presence is saved rather than only sent, so that it survives a reconnect.
    if (op === PRESENCE_UPDATE) {
      const shardId = typeof target === 'object' ? shardOf(target.guildId, await this.shardCount()) : target;
      return this.setPresence(d as Presence, { shardId });
    }
    // The result is not needed. The call throws if the payload is too large, before any gateway is asked.
    serializePayload({ op, d });
    await this.#command(target, { kind: 'send', payload: { op, d } }, options);
  }

  /** Makes a shard close its connection and resume its session. No event is lost. */
  reconnect(shardId: number, options?: CommandOptions): Promise<void> {
    return this.#command(shardId, { kind: 'reconnect' }, options);
  }

  /**
   * Makes a shard start a new session, so that its guilds load again. Resolves once the shard has accepted the
   * request. The old session continues until the identify queue grants a permit. Several requests during that wait
   * cause only one new session.
   */
  identify(shardId: number, options: IdentifyOptions = {}): Promise<void> {
    return this.#command(shardId, { kind: 'identify', unlessSince: options.unlessSince }, options);
  }

  /**
   * Ends the session of one shard or of all, so that the bot is offline at once in their guilds. They stay stopped until
   * `start`, also across restarts, and the events of that time are missed.
   */
  stop(shard: number | 'all', options?: CommandOptions): Promise<void> {
    return this.#setStopped(shard, true, options);
  }

  /** Lets stopped shards connect again. Each needs an identify, and this resolves before they are ready. */
  start(shard: number | 'all', options?: CommandOptions): Promise<void> {
    return this.#setStopped(shard, false, options);
  }

  /** Saves the change, and waits until the gateways have applied it. A shard without a gateway follows it later. */
  async #setStopped(shard: number | 'all', mustStop: boolean, options?: CommandOptions): Promise<void> {
    const { clock } = this.#broker;
    const deadline = this.#deadline(options);
    if (shard !== 'all' && typeof shard !== 'number') throw new GatewayError("Give a shard's id, or 'all'.");
    const shardCount = shard === 'all' ? 0 : await this.shardCount();
    const shardId = shard === 'all' ? undefined : checkShardId(shard, shardCount);
    await saveStopped(this.#broker, mustStop, shardId, shardCount);
    while (true) {
      const named = (await this.shards()).filter(({ id }) => shardId === undefined || id === shardId);
      const late = named.find(({ stage }) => (stage === 'stopped') !== mustStop);
      if (!late) return;
      if (clock.now() >= deadline) {
        throw new GatewayError(
          `The change is saved, but shard ${late.id} is still ${late.stage}. A gateway of version 0.1.0 follows it only after its upgrade.`,
        );
      }
      await pause(clock, STOP_POLL_MS);
    }
  }

  async #command(target: Target, command: ShardCommand, options?: CommandOptions): Promise<void> {
    await this.#router.deliver(target, command, this.#deadline(options));
  }

  #deadline({ timeoutMs = DEFAULT_TIMEOUT_MS }: CommandOptions = {}): number {
    if (timeoutMs > 0 && timeoutMs <= MAX_TIMEOUT_MS) return this.#broker.clock.now() + timeoutMs;
    throw new GatewayError(`timeoutMs must be above 0 and at most ${MAX_TIMEOUT_MS}.`);
  }
}

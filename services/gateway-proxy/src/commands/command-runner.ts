import { Mutex, runInBackground } from '@shardyard/async';
import { shardOf } from '@shardyard/protocol';
import { GatewayCloseCodes as CloseCode } from 'discord-api-types/v10';
import type { BotShard } from '../bot-shard.ts';
import type { ProxyDeps } from '../proxy-deps.ts';
import type { Snapshot } from '../snapshot/snapshot.ts';
import type { Dispatcher } from '../socket/dispatcher.ts';
import type { Command, MembersRequest } from '../socket/parse-frame.ts';
import { Refusal } from '../socket/refusal.ts';
import { CommandQueue } from './command-queue.ts';
import { MemberRequests } from './member-requests.ts';
import { toPresence } from './to-presence.ts';

/** Eris asks for the members of all its guilds at once, which can be all the guilds of a large bot. */
const MAX_OPEN_COMMANDS = 200_000;
const MAX_RUNNING_FORWARDS = 64;
/** A command is dropped if it cannot be sent to Discord within this time. It outlasts one wait for the send limit. */
const FORWARD_TIMEOUT_MS = 90_000;

/**
 * Carries out the commands of one session. Most of them go to Discord through the gateway service. Those go on after
 * the session has ended, because a bot that stops often leaves its voice channels and then closes its socket at once.
 */
export class CommandRunner {
  /** Set until the replay begins. Members are then turned back in the same way as the guilds. */
  snapshot: Snapshot | undefined;
  readonly #deps: ProxyDeps;
  readonly #shard: BotShard;
  readonly #signal: AbortSignal;
  readonly #memberRequests: MemberRequests;
  /** Keeps each guild's commands in order, so that leaving a voice channel cannot overtake joining it. */
  readonly #forwards = new CommandQueue(MAX_RUNNING_FORWARDS);
  readonly #presenceLock = new Mutex();
  #newestPresence: object | undefined;
  #openCount = 0;
  #openMemberRequestCount = 0;
  #membersSentAt = 0;

  constructor(deps: ProxyDeps, shard: BotShard, dispatcher: Dispatcher, signal: AbortSignal) {
    this.#deps = deps;
    this.#shard = shard;
    this.#signal = signal;
    this.#memberRequests = new MemberRequests(deps, dispatcher, signal, () => this.snapshot);
  }

  /** When a member request was last open. */
  get membersBusyAt(): number {
    return this.#openMemberRequestCount > 0 ? this.#deps.clock.now() : this.#membersSentAt;
  }

  /** Starts the command and returns at once. Throws a `Refusal` if too many commands are waiting. */
  run(command: Command): void {
    if (command.kind === 'presence') {
      this.#start(() => this.#setPresence(toPresence(command.presence)));
    } else if (command.kind === 'members') {
      for (const guildId of command.request.guildIds) {
        if (this.#isOwnGuild(guildId)) this.#start(() => this.#answerMembers(guildId, command.request));
      }
    } else {
      for (const [guildId, d] of command.payloads) {
        if (this.#isOwnGuild(guildId)) this.#start(() => this.#forward(guildId, command.op, d));
      }
    }
  }

  /** Discord ignores a command for a guild of another shard. */
  #isOwnGuild(guildId: string): boolean {
    return shardOf(guildId, this.#shard.count) === this.#shard.id;
  }

  #start(work: () => Promise<void>): void {
    if (this.#openCount >= MAX_OPEN_COMMANDS) {
      throw new Refusal(CloseCode.RateLimited, `Over ${MAX_OPEN_COMMANDS} commands are waiting. Send fewer.`);
    }
    this.#openCount++;
    const recordFailure = (error: unknown): void => {
      if (error === this.#signal.reason) return;
      // Discord's protocol has no way to tell a bot that a command failed.
      const reason = `A gateway command of the bot failed: ${(error as Error).message}`;
      this.#deps.broker.losses.record('gateway-proxy-command', 1, reason);
    };
    runInBackground(
      work()
        .catch(recordFailure)
        .finally(() => this.#openCount--),
    );
  }

  /** The gateway service sends a saved presence only if it differs, and only as often as Discord allows. */
  #setPresence(presence: object): Promise<void> {
    this.#newestPresence = presence;
    return this.#presenceLock.runExclusive(async () => {
      if (presence === this.#newestPresence) await this.#deps.gateway.setPresence(presence);
    });
  }

  #forward(guildId: string, op: number, d: object): Promise<void> {
    const { clock, gateway } = this.#deps;
    const deadline = clock.now() + FORWARD_TIMEOUT_MS;
    return this.#forwards.run(guildId, async () => {
      const timeoutMs = deadline - clock.now();
      if (timeoutMs <= 0) throw new Error('It waited too long. Discord allows each real shard 120 commands a minute.');
      await gateway.send({ guildId }, { op, d }, { timeoutMs });
    });
  }

  async #answerMembers(guildId: string, request: MembersRequest): Promise<void> {
    this.#openMemberRequestCount++;
    try {
      await this.#memberRequests.answer(guildId, request);
    } finally {
      this.#openMemberRequestCount--;
      this.#membersSentAt = this.#deps.clock.now();
    }
  }
}

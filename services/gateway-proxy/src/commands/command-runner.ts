import { Mutex, runInBackground, Semaphore } from '@shardyard/async';
import type { Json } from '@shardyard/drc';
import { shardOf } from '@shardyard/protocol';
import { inChunks, retryRedis } from '@shardyard/redis';
import { GatewayCloseCodes as CloseCode } from 'discord-api-types/v10';
import type { BotShard } from '../bot-shard.ts';
import { idOf } from '../payloads.ts';
import type { ProxyDeps } from '../proxy-deps.ts';
import { withoutGuildId } from '../snapshot/guild-create.ts';
import type { Snapshot } from '../snapshot/snapshot.ts';
import type { Dispatcher } from '../socket/dispatcher.ts';
import type { Command, MembersRequest } from '../socket/parse-frame.ts';
import { Refusal } from '../socket/refusal.ts';
import { toPresence } from './to-presence.ts';

/** Eris asks for the members of all its guilds at once, which can be all the guilds of a large bot. */
const MAX_WAITING_COMMANDS = 200_000;
/** Each one holds all members of a guild in memory. */
const MAX_RUNNING_MEMBER_REQUESTS = 4;
/** https://discord.com/developers/docs/events/gateway-events#guild-members-chunk */
const MEMBERS_PER_CHUNK = 1_000;

interface FoundMembers {
  readonly members: readonly Json[];
  readonly presences: readonly Json[];
  readonly notFound: readonly string[];
}

/** Carries out the commands of one session. Most of them go to Discord through the gateway service. */
export class CommandRunner {
  /** Set until the replay begins. Members are then turned back in the same way as the guilds. */
  snapshot: Snapshot | undefined;
  readonly #deps: ProxyDeps;
  readonly #shard: BotShard;
  readonly #dispatcher: Dispatcher;
  readonly #signal: AbortSignal;
  readonly #memberRequests = new Semaphore(MAX_RUNNING_MEMBER_REQUESTS);
  /** Keeps the other commands in order, so that leaving a voice channel cannot overtake joining it. */
  readonly #orderLock = new Mutex();
  #waitingCount = 0;
  #openMemberRequestCount = 0;
  #membersSentAt = 0;

  constructor(deps: ProxyDeps, shard: BotShard, dispatcher: Dispatcher, signal: AbortSignal) {
    this.#deps = deps;
    this.#shard = shard;
    this.#dispatcher = dispatcher;
    this.#signal = signal;
  }

  /** When a member request was last open. */
  get membersBusyAt(): number {
    return this.#openMemberRequestCount > 0 ? this.#deps.clock.now() : this.#membersSentAt;
  }

  /** Starts the command and returns at once. Throws a `Refusal` if too many commands are waiting. */
  run(command: Command): void {
    const { gateway } = this.#deps;
    if (command.kind === 'presence') {
      this.#enqueue(this.#orderLock, () => gateway.setPresence(toPresence(command.presence)));
    } else if (command.kind === 'members') {
      for (const guildId of command.request.guildIds) {
        if (this.#isOwnGuild(guildId)) this.#enqueueMemberRequest(guildId, command.request);
      }
    } else {
      for (const [guildId, d] of command.payloads) {
        if (this.#isOwnGuild(guildId))
          this.#enqueue(this.#orderLock, () => gateway.send({ guildId }, { op: command.op, d }));
      }
    }
  }

  /** Discord ignores a command for a guild of another shard. */
  #isOwnGuild(guildId: string): boolean {
    return shardOf(guildId, this.#shard.count) === this.#shard.id;
  }

  #enqueue(lock: Pick<Mutex, 'runExclusive'> | Semaphore, work: () => Promise<void>): void {
    if (this.#waitingCount >= MAX_WAITING_COMMANDS) {
      throw new Refusal(CloseCode.RateLimited, `Over ${MAX_WAITING_COMMANDS} commands are waiting. Send fewer.`);
    }
    this.#waitingCount++;
    const attempt = async (): Promise<void> => {
      this.#waitingCount--;
      try {
        if (!this.#signal.aborted) await work();
      } catch (error) {
        if (this.#signal.aborted) return;
        // Discord's protocol has no way to tell a bot that a command failed.
        const reason = `A gateway command of the bot failed: ${(error as Error).message}`;
        this.#deps.broker.losses.record('gateway-proxy-command', 1, reason);
      }
    };
    runInBackground(lock.runExclusive(attempt));
  }

  #enqueueMemberRequest(guildId: string, request: MembersRequest): void {
    this.#enqueue(this.#memberRequests, async () => {
      try {
        await this.#sendChunks(guildId, request, await this.#findMembers(guildId, request));
      } finally {
        this.#openMemberRequestCount--;
        this.#membersSentAt = this.#deps.clock.now();
      }
    });
    this.#openMemberRequestCount++;
  }

  /** Uses the cache if it has all that was asked for, and otherwise asks Discord. */
  async #findMembers(guildId: string, { query, limit, userIds, presences }: MembersRequest): Promise<FoundMembers> {
    const { broker, gateway, guildReader } = this.#deps;
    const retry = <Result>(action: () => Promise<Result>): Promise<Result> =>
      retryRedis(broker, { doing: 'reading members for a bot', signal: this.#signal }, action);
    const wantsAll = !userIds && !query && !limit;
    // The cache usually keeps no presences.
    const cached = wantsAll && !presences ? await retry(() => guildReader.readAllMembers(guildId)) : undefined;
    let found: FoundMembers = { members: cached ?? [], presences: [], notFound: [] };
    if (!cached) {
      const answer = await gateway.requestMembers({ guild_id: guildId, query, limit, user_ids: userIds, presences });
      const asJson = (objects: readonly object[]) => objects as readonly Json[];
      found = { members: asJson(answer.members), presences: asJson(answer.presences), notFound: answer.not_found };
    }
    const { snapshot } = this;
    if (!wantsAll || !snapshot) return found;
    return { ...found, members: await retry(() => snapshot.undoMembers(guildId, found.members)) };
  }

  async #sendChunks(
    guildId: string,
    { nonce, userIds, presences }: MembersRequest,
    found: FoundMembers,
  ): Promise<void> {
    const presenceByUser = new Map(found.presences.map((presence) => [idOf('presences', presence), presence]));
    const chunks = found.members.length === 0 ? [[]] : [...inChunks(found.members, MEMBERS_PER_CHUNK)];
    for (const [index, members] of chunks.entries()) {
      const chunk = {
        guild_id: guildId,
        members: members.map(withoutGuildId),
        chunk_index: index,
        chunk_count: chunks.length,
        not_found: userIds && found.notFound,
        presences: presences
          ? members.flatMap((member) => presenceByUser.get(idOf('members', member)) ?? [])
          : undefined,
        nonce,
      };
      await this.#dispatcher.sendWhenRoom([{ t: 'GUILD_MEMBERS_CHUNK', d: JSON.stringify(chunk) }]);
    }
  }
}

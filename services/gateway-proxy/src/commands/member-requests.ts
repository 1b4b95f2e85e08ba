import type { Json } from '@shardyard/drc';
import { is64BitSnowflake } from '@shardyard/protocol';
import { retryRedis } from '@shardyard/redis';
import { GatewayIntentBits as Intent } from 'discord-api-types/v10';
import type { ProxyDeps } from '../proxy-deps.ts';
import type { Snapshot } from '../snapshot/snapshot.ts';
import type { Dispatcher } from '../socket/dispatcher.ts';
import type { MembersRequest } from '../socket/parse-frame.ts';
import { CommandQueue } from './command-queue.ts';
import { type FoundMembers, memberChunks } from './member-chunks.ts';

// A request for a whole list holds all members of a guild in memory. A search holds at most 100.
const MAX_RUNNING_FROM_CACHE = 4;
const MAX_RUNNING_LISTS_FROM_DISCORD = 16;
const MAX_RUNNING_SEARCHES = 64;
/** A shard that has used up Discord's send limit must wait for a minute, and the answer needs time after that. */
const DISCORD_TIMEOUT_MS = 120_000;

const NO_MEMBERS: FoundMembers = { members: [], presences: [] };

const wantsWholeList = ({ userIds, query, limit }: MembersRequest): boolean => !userIds && !query && !limit;

/**
 * Answers one session's requests for members, from the cache if it can and otherwise from Discord. Discord may answer
 * late or never, so the requests that wait for it have queues of their own.
 * https://discord.com/developers/docs/events/gateway-events#request-guild-members
 */
export class MemberRequests {
  readonly #deps: ProxyDeps;
  readonly #dispatcher: Dispatcher;
  readonly #signal: AbortSignal;
  readonly #currentSnapshot: () => Snapshot | undefined;
  readonly #fromCache = new CommandQueue(MAX_RUNNING_FROM_CACHE);
  readonly #listsFromDiscord = new CommandQueue(MAX_RUNNING_LISTS_FROM_DISCORD);
  readonly #searches = new CommandQueue(MAX_RUNNING_SEARCHES);

  constructor(deps: ProxyDeps, dispatcher: Dispatcher, signal: AbortSignal, snapshot: () => Snapshot | undefined) {
    this.#deps = deps;
    this.#dispatcher = dispatcher;
    this.#signal = signal;
    this.#currentSnapshot = snapshot;
  }

  /** Resolves when the last chunk has been sent. Rejects with the signal's reason if the session ends. */
  async answer(guildId: string, asked: MembersRequest): Promise<void> {
    const { gatewayIntents } = this.#deps;
    // Discord ignores `presences` without that intent, and does not answer at all for a whole list without its intent.
    const request = { ...asked, presences: asked.presences && (gatewayIntents & Intent.GuildPresences) !== 0 };
    if (wantsWholeList(request) && !(gatewayIntents & Intent.GuildMembers)) {
      throw new Error('Asking for all members needs GuildMembers in DISCORD_INTENTS.');
    }
    // A chunk must not come before READY or RESUMED.
    await this.#dispatcher.started;
    if (await this.#fromCache.run(guildId, () => this.#tryCache(guildId, request))) return;
    const queue = wantsWholeList(request) ? this.#listsFromDiscord : this.#searches;
    await queue.run(guildId, async () => {
      // An earlier request may have filled the cache meanwhile, and Discord sends a guild's list only once in 30 s.
      if (await this.#tryCache(guildId, request)) return;
      await this.#send(guildId, request, await this.#askDiscord(guildId, request));
    });
  }

  /** Answers the request and returns true, unless only Discord can answer it. */
  async #tryCache(guildId: string, request: MembersRequest): Promise<boolean> {
    const { guildReader } = this.#deps;
    this.#signal.throwIfAborted();
    const found = await this.#retry(async () => {
      // During a replay, the bot can still know a guild that it has left. Discord would never answer for that guild.
      if (!(await guildReader.hasGuild(guildId))) return NO_MEMBERS;
      // The cache usually keeps no presences.
      if (!wantsWholeList(request) || request.presences) return undefined;
      const members = await guildReader.readAllMembers(guildId);
      return members && { members, presences: [] };
    });
    if (found) await this.#send(guildId, request, found);
    return found !== undefined;
  }

  async #askDiscord(guildId: string, { query, limit, userIds, presences }: MembersRequest): Promise<FoundMembers> {
    const request = { guild_id: guildId, query, limit, user_ids: userIds?.filter(is64BitSnowflake), presences };
    const answer = await this.#deps.gateway.requestMembers(request, { timeoutMs: DISCORD_TIMEOUT_MS });
    const asJson = (objects: readonly object[]) => objects as readonly Json[];
    return { members: asJson(answer.members), presences: asJson(answer.presences) };
  }

  async #send(guildId: string, request: MembersRequest, found: FoundMembers): Promise<void> {
    const snapshot = wantsWholeList(request) ? this.#currentSnapshot() : undefined;
    const members = snapshot ? await this.#retry(() => snapshot.undoMembers(guildId, found.members)) : found.members;
    for (const chunk of memberChunks(guildId, request, { ...found, members })) {
      await this.#dispatcher.sendWhenRoom([chunk]);
    }
  }

  #retry<Result>(action: () => Promise<Result>): Promise<Result> {
    return retryRedis(this.#deps.broker, { doing: 'reading members for a bot', signal: this.#signal }, action);
  }
}

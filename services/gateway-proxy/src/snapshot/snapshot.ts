import { Mutex } from '@shardyard/async';
import { readFromCursor, type StreamCursor } from '@shardyard/broker';
import { type Json, parseStoredAnnotation } from '@shardyard/drc';
import { partitionOf, shardOf } from '@shardyard/protocol';
import type { BotShard } from '../bot-shard.ts';
import { guildIdOf, idOf, parsePayload, withRequiredFields } from '../payloads.ts';
import type { ProxyDeps } from '../proxy-deps.ts';
import type { GuildContents } from './guild-reader.ts';
import { GuildUndo, UNDOABLE_TYPES } from './guild-undo.ts';

/** The most annotation text that one snapshot keeps. Later changes are not undone. */
const MAX_UNDO_LENGTH = 64 * 1024 * 1024;

/**
 * A bot shard's guilds as they were at its cursors, which is before the events that it is about to get. A library that
 * got the present state would drop those events, or report them with the wrong old value.
 *
 * Each method reads the cache first, and the annotations from the cursors onward second. The cache service saves an
 * event's annotation before it applies the event. So every change that the first read saw is undone by the second, and
 * no lock is needed. Each method is safe to repeat.
 */
export class Snapshot {
  readonly #deps: ProxyDeps;
  readonly #shard: BotShard;
  /** How far the annotations of each partition have been read. */
  readonly #cursors: Record<number, StreamCursor>;
  readonly #undoByGuild = new Map<string, GuildUndo>();
  /** The guilds that Discord has sent again after the cursors. */
  readonly #reloadedGuildIds = new Set<string>();
  readonly #readLock = new Mutex();
  #undoLength = 0;

  constructor(deps: ProxyDeps, shard: BotShard, cursors: Readonly<Record<number, StreamCursor>>) {
    this.#deps = deps;
    this.#shard = shard;
    this.#cursors = { ...cursors };
  }

  async guildIds(): Promise<string[]> {
    const guildIds = new Set(await this.#deps.guildReader.guildIds(this.#shard));
    await this.#readAnnotations(Object.keys(this.#cursors).map(Number));
    for (const [id, { wasMember }] of this.#undoByGuild) {
      if (wasMember === true) guildIds.add(id);
      if (wasMember === false) guildIds.delete(id);
    }
    return [...guildIds];
  }

  /** For a Resume: the guilds that the bot may know, which includes those that it has left without being told. */
  async knownGuildIds(sessionStartedAt: number): Promise<string[]> {
    const { guildReader, clock, replayWindowMs } = this.#deps;
    const guildIds = await this.guildIds();
    const sinceMs = Math.max(sessionStartedAt, clock.now() - replayWindowMs);
    return [...guildIds, ...(await guildReader.unlistedGuildIds(this.#shard, sinceMs))];
  }

  /** Returns the contents in the order of the ids. */
  async readGuilds(guildIds: readonly string[], botUserId: string, wantsMembers: boolean): Promise<GuildContents[]> {
    const { guildReader, broker } = this.#deps;
    const guilds = await Promise.all(guildIds.map((id) => guildReader.read(id, botUserId, wantsMembers)));
    await this.#readAnnotations([...new Set(guildIds.map((id) => partitionOf(id, broker.partitions)))]);
    await Promise.all(guildIds.map((id, at) => this.#undo(id, guilds[at] as GuildContents, botUserId, wantsMembers)));
    const reloadedCount = guildIds.filter((id) => this.#reloadedGuildIds.delete(id)).length;
    if (reloadedCount > 0) {
      const reason =
        'Discord sent these guilds again while a bot was away, so the bot started with their present state. ' +
        'Its library may drop replayed events from before that, or report them with a newer old value.';
      broker.losses.record('gateway-proxy-inexact-start', reloadedCount, reason);
    }
    return guilds;
  }

  /** Turns back members that have just been read from the cache or from Discord. */
  async undoMembers(guildId: string, members: readonly Json[]): Promise<Json[]> {
    await this.#readAnnotations([partitionOf(guildId, this.#deps.broker.partitions)]);
    const byId = new Map(members.map((member) => [idOf('members', member), member]));
    this.#undoByGuild.get(guildId)?.applyToList('members', byId);
    return [...byId.values()].map(withRequiredFields);
  }

  async #undo(guildId: string, contents: GuildContents, botUserId: string, wantsMembers: boolean): Promise<void> {
    const undo = this.#undoByGuild.get(guildId);
    if (!undo) return;
    const { members, 'voice-states': voiceStates } = contents.lists;
    const botMember = members.get(botUserId);
    undo.apply(contents);
    // Those who have left a voice channel since the cursor may not have been read.
    const missingIds = [...voiceStates.keys()].filter((id) => !members.has(id));
    if (missingIds.length > 0) {
      const found = await this.#deps.guildReader.readSome('members', guildId, missingIds);
      for (const member of await this.undoMembers(guildId, found)) members.set(idOf('members', member), member);
    }
    // A bot without the intent would get no updates for any other member.
    for (const id of wantsMembers ? [] : members.keys())
      if (id !== botUserId && !voiceStates.has(id)) members.delete(id);
    // Libraries need the bot's own member, even if its earlier value is not known.
    if (botMember && !members.has(botUserId)) members.set(botUserId, botMember);
  }

  #readAnnotations(partitions: readonly number[]): Promise<void> {
    return this.#readLock.runExclusive(async () => {
      // The lock is kept until every read has ended, also when one fails.
      const reads = partitions.map((partition) => this.#readPartition(partition));
      await Promise.allSettled(reads);
      await Promise.all(reads);
    });
  }

  async #readPartition(partition: number): Promise<void> {
    const options = { only: UNDOABLE_TYPES, annotate: UNDOABLE_TYPES, includeBeingApplied: true };
    for (let hasMore = true; hasMore && this.#undoLength <= MAX_UNDO_LENGTH; ) {
      const cursor = this.#cursors[partition];
      if (!cursor) return;
      const batch = await readFromCursor(this.#deps.broker, { kind: 'events', partition }, cursor, options);
      for (const { t, d, annotation } of batch.entries) this.#record(t, d, annotation);
      this.#cursors[partition] = batch.end;
      hasMore = batch.hasMore;
    }
  }

  #record(t: string, d: string, annotation: string): void {
    // The cache annotates every event of these types that it applies. So it has skipped this one.
    if (annotation === '') return;
    const data = parsePayload(d);
    const guildId = data && guildIdOf(t, data);
    if (!data || !guildId || shardOf(guildId, this.#shard.count) !== this.#shard.id) return;
    const stored = parseStoredAnnotation(annotation);
    if (t === 'GUILD_CREATE' && data.unavailable !== true && !stored.joined) {
      // The cache does not save what a load replaces, because that would copy every guild at each new session.
      const isAfterJoinOrLeave = this.#undoByGuild.get(guildId)?.wasMember !== undefined;
      if (stored.load === 'reload' && !isAfterJoinOrLeave) this.#reloadedGuildIds.add(guildId);
      return;
    }
    const undo = this.#undoByGuild.get(guildId) ?? new GuildUndo();
    this.#undoByGuild.set(guildId, undo);
    undo.record(t, data, stored);
    const wasWithinLimit = this.#undoLength <= MAX_UNDO_LENGTH;
    this.#undoLength += annotation.length;
    if (wasWithinLimit && this.#undoLength > MAX_UNDO_LENGTH) {
      const reason =
        'A bot had missed over 64 MiB of changes, so some of its guilds are newer than its replay. ' +
        'Its library may drop some replayed events. Restart the bot sooner, or lower GATEWAY_PROXY_REPLAY_MS.';
      this.#deps.broker.losses.record('gateway-proxy-inexact-start', 1, reason);
    }
  }
}

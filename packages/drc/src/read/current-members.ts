import { defineScript } from '@shardyard/redis';
import { type Json, keptFields, type Policy } from '../policy.ts';
import type { CachedMember, CachedUser } from '../types.ts';
import { type MemberEvent, membersIn } from './event-members.ts';
import { checkId, type JsonReader } from './json-reader.ts';

/** The latest news of one member. Without `member`, the guild's hash of members holds that news. */
interface MemberNews {
  readonly at: number;
  readonly member?: Json;
}

const saveNews = defineScript<number>(new URL('../lua/save-member-news.lua', import.meta.url));

/**
 * Reads members as the latest news describes them. Only the cache service changes a stored member, in the order of
 * its events. Interactions and fetches are outside that order, so their members are kept in news keys, with a time.
 */
export class CurrentMembers {
  readonly #reader: JsonReader;
  readonly #now: () => number;
  readonly #event: MemberEvent | undefined;

  /** The members in `event` count as news too, whether or not Redis has them. */
  constructor(reader: JsonReader, now: () => number, event?: MemberEvent) {
    this.#reader = reader;
    this.#now = now;
    this.#event = event;
  }

  /** A member who has aged is a miss. */
  async getMany(guildId: string, ids: readonly string[]): Promise<(CachedMember | undefined)[]> {
    const { redis, keys } = this.#reader;
    const newsKeys = ids.map((id) => keys.memberNews(checkId(guildId), checkId(id)));
    // News is written after its member, so it must be read first. One connection keeps that order without a wait.
    const texts = this.#reader.texts([keys.policy, keys.me, ...newsKeys]);
    if (redis.isCluster) await texts;
    const [[policyJson, meJson, ...newsJson], stored] = await Promise.all([
      texts,
      this.#reader.fields<CachedMember>('members', guildId, ids),
    ]);
    const policy = parse<Policy>(policyJson);
    // A cache service that states no maximum age does not record the times of its members.
    if (!policy?.memberMaxAgeMs || !policy.ttls.members) return stored;
    const botId = parse<CachedUser>(meJson)?.id;
    const event = this.#event;
    const isEventUsable = event?.data.guild_id === guildId && this.#now() - event.timeMs < policy.memberMaxAgeMs;
    const carried = isEventUsable ? membersIn(event) : undefined;
    const allNews = newsJson.map((json) => parse<MemberNews>(json));
    // News keys outlast a guild that the bot has left. The guild is looked up only if they alone would give an answer.
    const isOnlyInNews = allNews.some((news, index) => news?.member && !stored[index]);
    const isGuildGone = isOnlyInNews && policy.ttls.guilds && !(await redis.exists(keys.of('guilds', guildId)));
    return ids.map((id, index) => {
      const news = isGuildGone && !stored[index] ? undefined : allNews[index];
      const isEventLatest = event !== undefined && event.timeMs >= (news?.at ?? 0);
      const member = (isEventLatest ? carried?.get(id) : undefined) ?? news?.member;
      if (member) return keptFields(policy, 'members', { ...stored[index], ...member }) as unknown as CachedMember;
      // Discord sends updates of the bot's own member without any intent.
      const hasAged = policy.membersAge && !news && id !== botId;
      return hasAged ? undefined : stored[index];
    });
  }

  /** Stores members as they were at `timeMs` on Redis's clock, except where there is later news. */
  async save(members: ReadonlyMap<string, Json>, timeMs: number): Promise<void> {
    if (members.size === 0) return;
    const { redis, keys } = this.#reader;
    const policy = parse<Policy>(await redis.get(keys.policy));
    if (!policy?.memberMaxAgeMs || !policy.ttls.members) return;
    const expiresAtMs = timeMs + policy.memberMaxAgeMs;
    await Promise.all(
      [...members].map(([id, member]) => {
        const news: MemberNews = { at: timeMs, member: keptFields(policy, 'members', member) };
        const key = keys.memberNews(String(member.guild_id), id);
        return saveNews(redis, [key], [JSON.stringify(news), timeMs, expiresAtMs]);
      }),
    );
  }

  /** Runs `fetch`, and stores its member as news from the start of the request. As in `Fetcher`, storing may fail. */
  async refresh(guildId: string, userId: string, fetch: () => Promise<Json | undefined>): Promise<Json | undefined> {
    const { redis, keys } = this.#reader;
    const [isStored, time] = await Promise.all([
      redis.hexists(keys.of('members', guildId), userId),
      redis.time(),
    ]).catch(() => []);
    const member = await fetch();
    // A new member that `Fetcher` did not store was removed during the request, or its guild was.
    const isKept = async (): Promise<boolean> =>
      Boolean(isStored || (await redis.hexists(keys.of('members', guildId), userId)));
    if (member && time && (await isKept().catch(() => false))) {
      const startedAtMs = Number(time[0]) * 1_000 + Math.floor(Number(time[1]) / 1_000);
      await this.save(new Map([[userId, member]]), startedAtMs).catch(() => {});
    }
    return member;
  }
}

const parse = <Value>(json: string | null | undefined): Value | undefined =>
  json ? (JSON.parse(json) as Value) : undefined;

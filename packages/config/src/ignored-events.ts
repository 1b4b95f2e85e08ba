import type { CacheResource } from '@shardyard/protocol';

/** The cache applies these under every setting, because each of them changes several resources. */
const ALWAYS_APPLIED =
  /^(READY|USER_UPDATE|MESSAGE_CREATE|(CHANNEL|THREAD)_.*|GUILD_(CREATE|UPDATE|DELETE|MEMBERS?_.*))$/;

/** The cache applies these only while it keeps their resource. */
const APPLIED_BY_RESOURCE: readonly (readonly [CacheResource, RegExp])[] = [
  ['messages', /^MESSAGE_(UPDATE|DELETE.*|REACTION_.*)$/],
  ['presences', /^PRESENCE_UPDATE$/],
  ['roles', /^GUILD_ROLE_/],
  ['emojis', /^GUILD_EMOJIS_/],
  ['stickers', /^GUILD_STICKERS_/],
  ['voice-states', /^VOICE_STATE_UPDATE$/],
  ['stage-instances', /^STAGE_INSTANCE_/],
  ['scheduled-events', /^GUILD_SCHEDULED_EVENT_/],
];

/** Returns a problem for each ignored event without which the cache would hold outdated data. */
export function ignoredEventProblems(
  ignored: readonly string[],
  ttls: Readonly<Partial<Record<CacheResource, number>>>,
): string[] {
  return ignored.flatMap((name) => {
    const problem = `GATEWAY_IGNORE_EVENTS cannot hold ${name}, which the cache needs.`;
    if (ALWAYS_APPLIED.test(name)) return `${problem} Remove its intent from DISCORD_INTENTS instead.`;
    const [resource] = APPLIED_BY_RESOURCE.find(([, events]) => events.test(name)) ?? [];
    if (!resource || !ttls[resource]) return [];
    return `${problem} Add ${resource}=off to CACHE_TTLS, or remove its intent from DISCORD_INTENTS.`;
  });
}

import type { CacheKeys, Policy } from '@shardyard/drc';
import type { CacheResource } from '@shardyard/protocol';
import { AFTER_DATA, BEFORE_DATA, DATA, type KeyRules } from './changes.ts';
import { renewedTtls } from './renewed-ttls.ts';

/** Readers of the cache may fetch these from Discord and store them. A delete must cancel such a fetch. */
const FETCHED_RESOURCES: readonly string[] = ['channels', 'guilds', 'roles', 'members'] satisfies CacheResource[];
/** Long enough to recognise a member removal that Discord sends twice. */
const DEPARTURE_SECONDS = 60;

/** The TTL and the write phases (see changes.ts) of each kind of key, for one partition. */
export class KeyLayout {
  readonly keys: CacheKeys;
  readonly policy: Policy;
  readonly partition: number;
  /** The keys that hold Discord's objects. A resource that is switched off has no rules. */
  readonly data: Readonly<Partial<Record<CacheResource, KeyRules>>>;
  /** The keys that list a guild's channel ids and its member ids. */
  readonly index: KeyRules;
  /** The sorted sets of guild ids and of renewal times. */
  readonly guildLists: KeyRules;
  /**
   * The service's own records, such as when each guild was loaded. Reducers decide from these records, so the
   * records are written last. A half-written batch then leads to the same decisions when it is applied again.
   */
  readonly metadataKeys: KeyRules;
  /** The keys that record that a member has just left a guild. */
  readonly departures: KeyRules = { ttlSeconds: DEPARTURE_SECONDS, addPhase: AFTER_DATA, removePhase: AFTER_DATA };

  constructor(keys: CacheKeys, policy: Policy, partition: number) {
    this.keys = keys;
    this.policy = policy;
    this.partition = partition;
    const rulesOf = (resource: string, ttlSeconds: number): KeyRules => ({
      ttlSeconds,
      addPhase: DATA,
      removePhase: DATA,
      isFetched: FETCHED_RESOURCES.includes(resource),
      maxIds: resource === 'messages' ? policy.messagesPerChannel : undefined,
    });
    this.data = Object.fromEntries(
      Object.entries(policy.ttls).map(([name, ttlSeconds]) => [name, rulesOf(name, ttlSeconds)]),
    );
    const ttlSeconds = renewedTtls(policy).maxSeconds;
    this.index = { ttlSeconds, addPhase: BEFORE_DATA, removePhase: AFTER_DATA };
    this.guildLists = { ttlSeconds, addPhase: DATA, removePhase: DATA };
    this.metadataKeys = { ttlSeconds, addPhase: AFTER_DATA, removePhase: AFTER_DATA };
  }
}

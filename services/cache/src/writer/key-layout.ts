import type { CacheKeys, Policy } from '@shardyard/drc';
import type { CacheResource } from '@shardyard/protocol';
import { AFTER, BEFORE, DATA, type KeyRules } from './changes.ts';
import { renewedTtls } from './renewed-ttls.ts';

const FETCHED_RESOURCES: readonly string[] = ['channels', 'guilds', 'roles', 'members'] satisfies CacheResource[];
/** Long enough to recognise a member removal that Discord sends twice. */
const DEPARTURE_SECONDS = 60;

/** The TTL and the write phases of each kind of key, for one partition under a policy. */
export class KeyLayout {
  readonly keys: CacheKeys;
  readonly policy: Policy;
  readonly partition: number;
  /** The keys that hold Discord's objects. A resource that is switched off has no rules. */
  readonly data: Readonly<Partial<Record<CacheResource, KeyRules>>>;
  /** A guild's channel index and its sorted set of member ids. */
  readonly index: KeyRules;
  /** The sorted sets of guild ids and of renewal times. */
  readonly guildLists: KeyRules;
  /**
   * The service's own records, such as when each guild was loaded. Reducers make decisions from them, so they are
   * written last. A half-written batch then leads to the same decisions when it is applied again.
   */
  readonly metadataKeys: KeyRules;
  readonly departures: KeyRules = { ttl: DEPARTURE_SECONDS, addPhase: AFTER, removePhase: AFTER };

  constructor(keys: CacheKeys, policy: Policy, partition: number) {
    this.keys = keys;
    this.policy = policy;
    this.partition = partition;
    const rulesOf = (resource: string, ttl: number): KeyRules => ({
      ttl,
      addPhase: DATA,
      removePhase: DATA,
      isFetched: FETCHED_RESOURCES.includes(resource),
      maxIds: resource === 'messages' ? policy.messagesPerChannel : undefined,
    });
    this.data = Object.fromEntries(Object.entries(policy.ttls).map(([name, ttl]) => [name, rulesOf(name, ttl)]));
    const ttl = renewedTtls(policy).maxSeconds;
    this.index = { ttl, addPhase: BEFORE, removePhase: AFTER };
    this.guildLists = { ttl, addPhase: DATA, removePhase: DATA };
    this.metadataKeys = { ttl, addPhase: AFTER, removePhase: AFTER };
  }
}

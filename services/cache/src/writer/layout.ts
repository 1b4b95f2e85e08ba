import type { CacheKeys, Policy } from '@shardyard/drc';
import type { CacheResource } from '@shardyard/protocol';
import { AFTER, BEFORE, DATA, type KeyRules } from './changes.ts';
import { renewedTtls } from './renewed-ttls.ts';

const FETCHED: readonly string[] = ['channels', 'guilds', 'roles', 'members'] satisfies CacheResource[];
/** Long enough to see a removal that Discord sends twice. */
const DEPARTURE_SECONDS = 60;

/** How one partition writes each kind of key under a policy. */
export class Layout {
  readonly keys: CacheKeys;
  readonly policy: Policy;
  readonly partition: number;
  /** A resource that is switched off has none. */
  readonly data: Readonly<Partial<Record<CacheResource, KeyRules>>>;
  readonly index: KeyRules;
  readonly lists: KeyRules;
  /** What decides how an event is applied changes last, so that applying it again decides the same. */
  readonly books: KeyRules;
  readonly departures: KeyRules = { ttl: DEPARTURE_SECONDS, addsIn: AFTER, removesIn: AFTER };

  constructor(keys: CacheKeys, policy: Policy, partition: number) {
    this.keys = keys;
    this.policy = policy;
    this.partition = partition;
    const rulesOf = (resource: string, ttl: number): KeyRules => ({
      ttl,
      addsIn: DATA,
      removesIn: DATA,
      isFetched: FETCHED.includes(resource),
      newest: resource === 'messages' ? policy.messagesPerChannel : undefined,
    });
    this.data = Object.fromEntries(Object.entries(policy.ttls).map(([name, ttl]) => [name, rulesOf(name, ttl)]));
    const ttl = renewedTtls(policy).maxSeconds;
    this.index = { ttl, addsIn: BEFORE, removesIn: AFTER };
    this.lists = { ttl, addsIn: DATA, removesIn: DATA };
    this.books = { ttl, addsIn: AFTER, removesIn: AFTER };
  }
}

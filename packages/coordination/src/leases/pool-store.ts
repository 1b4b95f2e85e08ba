// Reads and changes what Redis stores about a pool. `LeasePool` decides what to change.
import type { Instance } from '@shardyard/protocol';
import { defineScript } from '@shardyard/redis';
import type { CoordinationDeps } from '../deps.ts';
import { LAST_RENEWAL_FIELD, poolKeys } from '../keys.ts';

/** An instance that has joined a pool. It is stored as JSON with these field names. */
export interface Member extends Instance {
  /** The resources that it may hold. */
  readonly wants: readonly string[];
  /** An instance of the first release lacks this. */
  readonly hearsShardChannels?: true;
}

export interface Holder {
  readonly instanceId: string;
  readonly token: number;
}

export interface PoolState {
  /** The live members, sorted by id. */
  readonly members: readonly Member[];
  /** The holder of each resource that a live member holds. */
  readonly holders: ReadonlyMap<string, Holder>;
}

/** What a member sends to Redis to keep its leases, together with any changes that it wants. */
export interface Renewal {
  /** The member's own description. It is sent only when it has changed, or when Redis may not have it. */
  readonly profile?: Member;
  /** True until the first renewal has succeeded. Redis then removes older members with the same host and port. */
  readonly isJoining?: boolean;
  /** Removes this member and its leases. */
  readonly isLeaving?: boolean;
  /** If the pool still has this version, Redis does not send its state. */
  readonly knownVersion?: string;
  /** Members that have died. They are removed with their leases. */
  readonly evict?: readonly string[];
  readonly release?: readonly string[];
  /** Resources that another member holds are skipped. */
  readonly acquire?: readonly string[];
}

export type RenewalResult =
  /** The member has expired, or Redis has lost its data. The member must send its profile again. */
  | { readonly kind: 'unknown-member' }
  /** `nextExpiryInMs` is the time until the first member's leases expire, unless it renews them. */
  | { readonly kind: 'unchanged'; readonly nextExpiryInMs: number }
  | { readonly kind: 'changed'; readonly nextExpiryInMs: number; readonly version: string; readonly state: PoolState };

type StoredPool = [profiles: string[], holderFields: string[]];
type RenewReply = [] | [nextExpiryInMs: number] | [nextExpiryInMs: number, version: string, ...StoredPool];

const renewLeasesScript = defineScript<RenewReply>(new URL('../lua/renew-leases.lua', import.meta.url), {
  LAST_RENEWAL_FIELD,
});
const readPoolScript = defineScript<StoredPool>(new URL('../lua/read-pool.lua', import.meta.url));

/** `holderFields` is a reply of HGETALL: a resource, its lease, the next resource, and so on. */
function parsePool(profiles: readonly string[], holderFields: readonly string[]): PoolState {
  const members = profiles.map((profile) => JSON.parse(profile) as Member).sort((a, b) => (a.id < b.id ? -1 : 1));
  const memberIds = new Set(members.map((member) => member.id));
  const holders = new Map<string, Holder>();
  for (let index = 0; index < holderFields.length; index += 2) {
    const resource = holderFields[index] ?? '';
    const lease = holderFields[index + 1] ?? '';
    // A lease is stored as "<fencing token> <instance id>".
    const spaceIndex = lease.indexOf(' ');
    const token = Number(lease.slice(0, spaceIndex));
    const instanceId = lease.slice(spaceIndex + 1);
    if (memberIds.has(instanceId)) holders.set(resource, { instanceId, token });
  }
  return { members, holders };
}

export async function sendRenewal(deps: CoordinationDeps, pool: string, renewal: Renewal): Promise<RenewalResult> {
  const { expiries, profiles, holders, counters, channel } = poolKeys(deps, pool);
  const { profile, ...otherFields } = renewal;
  const reply = await renewLeasesScript(
    deps.redis,
    [expiries, profiles, holders, counters],
    [deps.instance.id, deps.leaseTtlMs, channel, profile ? JSON.stringify(profile) : '', JSON.stringify(otherFields)],
  );
  if (reply.length === 0) return { kind: 'unknown-member' };
  if (reply.length === 1) return { kind: 'unchanged', nextExpiryInMs: reply[0] };
  const [nextExpiryInMs, version, ...stored] = reply;
  return { kind: 'changed', nextExpiryInMs, version, state: parsePool(...stored) };
}

/** Reads the members of a pool and the holders of its resources. The caller does not have to be a member. */
export async function readPool(deps: CoordinationDeps, pool: string): Promise<PoolState> {
  const { expiries, profiles, holders } = poolKeys(deps, pool);
  return parsePool(...(await readPoolScript(deps.redis, [expiries, profiles, holders])));
}

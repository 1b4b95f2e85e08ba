import { whenAborted } from '@shardyard/async';
import { type CommandChange, commandKey, GLOBAL_SCOPE, planCommands, type Wire } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { type RestClient, RestError } from '@shardyard/clients/rest';
import { LeasePool } from '@shardyard/coordination';

export interface SyncRequest {
  readonly link: BrokerDeps;
  readonly rest: RestClient;
  readonly group: string;
  /** By guild id, or `GLOBAL_SCOPE`. */
  readonly wanted: ReadonlyMap<string, readonly Wire[]>;
  readonly dryRun?: boolean;
  readonly prune?: boolean;
  readonly signal: AbortSignal;
}

export interface ScopeResult {
  /** `global` or `guild <id>`. */
  readonly scope: string;
  readonly changes: readonly CommandChange[];
  /** Why Discord refused. Trying again would not help. */
  readonly problem?: string;
}

/** Does the work while no other instance, of any group, is syncing. */
async function exclusively<T>(link: BrokerDeps, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  let onHeld = (): void => {};
  const held = new Promise<void>((resolve) => {
    onHeld = resolve;
  });
  signal.throwIfAborted();
  signal.addEventListener('abort', onHeld);
  let working: Promise<T> | undefined;
  const pool = new LeasePool(link, {
    name: 'command-sync',
    wants: ['commands'],
    async run(lease) {
      working ??= work();
      onHeld();
      await working.catch(() => {});
      await whenAborted(lease.signal);
    },
  });
  try {
    await held;
    return await (working ?? Promise.reject(signal.reason));
  } finally {
    signal.removeEventListener('abort', onHeld);
    await pool.stop();
  }
}

const isRefusal = (error: unknown): error is RestError =>
  error instanceof RestError && !error.proxyError && error.status < 500 && (error.status !== 429 || error.code > 0);

/** `owners` holds the group that registered each of the scope's commands. */
async function syncScope(
  request: SyncRequest,
  scope: string,
  owners: ReadonlyMap<string, string>,
): Promise<ScopeResult> {
  const { link, rest, group, dryRun, prune = false } = request;
  const wanted = request.wanted.get(scope) ?? [];
  const isGlobal = scope === GLOBAL_SCOPE;
  const name = isGlobal ? scope : `guild ${scope}`;
  const path = `/applications/${rest.applicationId}${isGlobal ? '' : `/guilds/${scope}`}/commands`;
  const keys = new Set(wanted.map(commandKey));
  const dropped = [...owners].filter(([key, owner]) => owner === group && !keys.has(key));
  const disown = async (): Promise<void> => {
    if (!dryRun) await Promise.all(dropped.map(([key]) => link.redis.hdel(ownersKey(link), `${scope} ${key}`)));
  };
  try {
    const registered = await rest.makeRequest<Wire[]>('GET', `${path}?with_localizations=true`);
    const { changes, list } = planCommands({ wanted, registered, group, owners, prune });
    if (dryRun) return { scope: name, changes };
    // Claimed before the write and disowned after it, so that a crash in between leaves no command without an owner.
    const claimed = [...keys].filter((key) => owners.get(key) !== group);
    await Promise.all(claimed.map((key) => link.redis.hset(ownersKey(link), `${scope} ${key}`, group)));
    if (list) await rest.makeRequest('PUT', path, { body: list });
    await disown();
    return { scope: name, changes };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const isOutOfReach = !isGlobal && (error.status === 403 || error.status === 404);
    if (isOutOfReach && wanted.length === 0) return disown().then(() => ({ scope: name, changes: [] }));
    const advice = isOutOfReach ? ' Check the guild id, and that the bot is in that guild.' : '';
    return { scope: name, changes: [], problem: `Discord refused the ${name} commands: ${error.message}${advice}` };
  }
}

const ownersKey = ({ keys }: BrokerDeps): string => keys.named('command-owners');

/** Leaves the group's commands on Discord, as strays. */
export async function disownCommands(link: BrokerDeps, group: string): Promise<void> {
  for (const [field, owner] of Object.entries(await link.redis.hgetall(ownersKey(link)))) {
    if (owner === group) await link.redis.hdel(ownersKey(link), field);
  }
}

/** Brings Discord in step with one group's commands. It throws if the proxy, Discord or Redis is away. */
export function syncCommands(request: SyncRequest): Promise<ScopeResult[]> {
  const { link, group, wanted, dryRun, signal } = request;
  const syncAll = async (): Promise<ScopeResult[]> => {
    const owned = Object.entries(await link.redis.hgetall(ownersKey(link))).map(([field, owner]) => {
      const scope = field.slice(0, field.indexOf(' '));
      return { scope, key: field.slice(scope.length + 1), owner };
    });
    const results: ScopeResult[] = [];
    const earlier = owned.flatMap(({ scope, owner }) => (owner === group ? scope : []));
    for (const scope of new Set([...wanted.keys(), ...earlier])) {
      signal.throwIfAborted();
      const owners = new Map(owned.flatMap((one) => (one.scope === scope ? [[one.key, one.owner] as const] : [])));
      results.push(await syncScope(request, scope, owners));
    }
    return results;
  };
  return dryRun ? syncAll() : exclusively(link, signal, syncAll);
}

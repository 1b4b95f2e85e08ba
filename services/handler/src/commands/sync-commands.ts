// Registers a handler group's commands with Discord. A scope is one list of commands on Discord: the global list, or
// one guild's list. A command's owner is the group that registered it.

import { whenAborted } from '@shardyard/async';
import { type CommandChange, type CommandJson, commandKey, GLOBAL_SCOPE, planCommands } from '@shardyard/bot';
import type { BrokerDeps } from '@shardyard/broker';
import { type RestClient, RestError } from '@shardyard/clients/rest';
import { LeasePool } from '@shardyard/coordination';

export interface SyncRequest {
  readonly broker: BrokerDeps;
  readonly rest: RestClient;
  readonly group: string;
  /** The commands that the modules define, by guild id or `GLOBAL_SCOPE`. */
  readonly wanted: ReadonlyMap<string, readonly CommandJson[]>;
  /** Works out the changes, but writes nothing. */
  readonly dryRun?: boolean;
  /** Also deletes the commands that no group is known to have registered. */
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

/**
 * Runs `work` under a lease that all groups share. A sync replaces a scope's whole list of commands, so two syncs at
 * the same time could undo each other.
 */
async function withSyncLease<T>(broker: BrokerDeps, signal: AbortSignal, work: () => Promise<T>): Promise<T> {
  let endWait = (): void => {};
  const heldOrAborted = new Promise<void>((resolve) => {
    endWait = resolve;
  });
  signal.throwIfAborted();
  signal.addEventListener('abort', endWait);
  let working: Promise<T> | undefined;
  const pool = new LeasePool(broker, {
    name: 'command-sync',
    wants: ['commands'],
    async run(lease) {
      working ??= work();
      endWait();
      // This only keeps the lease until the work has ended. The caller gets the error, below.
      await working.catch(() => {});
      await whenAborted(lease.signal);
    },
  });
  try {
    await heldOrAborted;
    if (!working) throw signal.reason;
    return await working;
  } finally {
    signal.removeEventListener('abort', endWait);
    await pool.stop();
  }
}

/**
 * Whether Discord itself rejected the request, so that a retry would fail too. A 429 with an error code counts as a
 * rejection, because it is a limit on commands and not an ordinary rate limit.
 */
const isRefusal = (error: unknown): error is RestError =>
  error instanceof RestError && !error.proxyError && error.status < 500 && (error.status !== 429 || error.code > 0);

/**
 * Syncs the global commands, or those of one guild. `owners` maps each command's key to the group that registered it.
 */
async function syncScope(
  request: SyncRequest,
  scope: string,
  owners: ReadonlyMap<string, string>,
): Promise<ScopeResult> {
  const { broker, rest, group, dryRun, prune = false } = request;
  const wanted = request.wanted.get(scope) ?? [];
  const isGlobal = scope === GLOBAL_SCOPE;
  const name = isGlobal ? scope : `guild ${scope}`;
  const path = `/applications/${rest.applicationId}${isGlobal ? '' : `/guilds/${scope}`}/commands`;
  const keys = new Set(wanted.map(commandKey));
  const dropped = [...owners].filter(([key, owner]) => owner === group && !keys.has(key));
  const removeDroppedOwnership = async (): Promise<void> => {
    if (!dryRun) await Promise.all(dropped.map(([key]) => broker.redis.hdel(ownersKey(broker), `${scope} ${key}`)));
  };
  try {
    const registered = await rest.makeRequest<CommandJson[]>('GET', `${path}?with_localizations=true`);
    const { changes, list } = planCommands({ wanted, registered, group, owners, prune });
    if (dryRun) return { scope: name, changes };
    // Ownership is recorded before the write to Discord and removed after it. A crash in between then leaves no command
    // without an owner.
    const newlyOwned = [...keys].filter((key) => owners.get(key) !== group);
    await Promise.all(newlyOwned.map((key) => broker.redis.hset(ownersKey(broker), `${scope} ${key}`, group)));
    if (list) await rest.makeRequest('PUT', path, { body: list });
    await removeDroppedOwnership();
    return { scope: name, changes };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const isGuildInaccessible = !isGlobal && (error.status === 403 || error.status === 404);
    if (isGuildInaccessible && wanted.length === 0) {
      await removeDroppedOwnership();
      return { scope: name, changes: [] };
    }
    const advice = isGuildInaccessible ? ' Check the guild id, and that the bot is in that guild.' : '';
    return { scope: name, changes: [], problem: `Discord refused the ${name} commands: ${error.message}${advice}` };
  }
}

/** The hash that maps `<scope> <command key>` to the group that registered the command. */
const ownersKey = ({ keys }: BrokerDeps): string => keys.named('command-owners');

/** Forgets that the group owns its commands. They stay on Discord until a sync with `--prune` deletes them. */
export async function disownCommands(broker: BrokerDeps, group: string): Promise<void> {
  for (const [field, owner] of Object.entries(await broker.redis.hgetall(ownersKey(broker)))) {
    if (owner === group) await broker.redis.hdel(ownersKey(broker), field);
  }
}

/** Makes Discord's commands match those of one group. It throws if the REST proxy, Discord or Redis is unavailable. */
export function syncCommands(request: SyncRequest): Promise<ScopeResult[]> {
  const { broker, group, wanted, dryRun, signal } = request;
  const syncAll = async (): Promise<ScopeResult[]> => {
    const owned = Object.entries(await broker.redis.hgetall(ownersKey(broker))).map(([field, owner]) => {
      // A field is `<scope> <command key>`, and the command key contains spaces too.
      const scope = field.slice(0, field.indexOf(' '));
      return { scope, key: field.slice(scope.length + ' '.length), owner };
    });
    const results: ScopeResult[] = [];
    const previousScopes = owned.flatMap(({ scope, owner }) => (owner === group ? scope : []));
    for (const scope of new Set([...wanted.keys(), ...previousScopes])) {
      signal.throwIfAborted();
      const owners = new Map(
        owned.flatMap((command) => (command.scope === scope ? [[command.key, command.owner] as const] : [])),
      );
      results.push(await syncScope(request, scope, owners));
    }
    return results;
  };
  return dryRun ? syncAll() : withSyncLease(broker, signal, syncAll);
}

import type { GatewayReport, InstanceStatus } from './reports.ts';
import type { ShardCall, ShardReply, ShardSet } from './shards.ts';
import type { StreamKind } from './status.ts';

/**
 * Every call that one instance can make to another, by name. The caller and the instance that answers both take their
 * types from here. Instances of different releases call each other, so names and fields must keep their spelling.
 */
export interface CallTypes {
  /** Every service answers this. */
  status: { args: undefined; result: InstanceStatus };
  /** Every service answers this. It runs the code of an `/eval` command. */
  eval: { args: EvalRequest; result: EvalResult };

  /** Asks `rest` for a permit under the global rate limit, for one request that does not go through the proxy. */
  'global-place': { args: undefined; result: undefined };

  /** Gives a command to one shard. */
  'gateway.shard': { args: ShardCall; result: ShardReply };
  'gateway.report': { args: undefined; result: GatewayReport };
  /** Returns the presence that the gateway's settings give. */
  'gateway.configured-presence': { args: undefined; result: object };
  /** Begins a reshard to this shard count. */
  'gateway.reshard': { args: number; result: ShardSet };
  /** Only a coordinator of the first release makes this call. It is refused, because that reshard can lose events. */
  'gateway.catch-up': { args: unknown; result: never };
  /** Waits until the named shards have stored every event that Discord has sent them so far. */
  'gateway.flush-shards': { args: { readonly resources: readonly string[] }; result: SessionStartTimes };

  /** Makes a cache write a short-lived key to its Redis. Returns the key. */
  'cache.write-test-key': { args: undefined; result: string };

  /**
   * Makes a handler reload the named modules, or all of them. Returns the modules that it runs afterwards. With
   * `isFromModule`, it answers before it has unloaded the old versions.
   */
  reload: {
    args: { readonly only?: readonly string[]; readonly isFromModule?: boolean } | undefined;
    result: readonly string[];
  };
  /** Makes a handler run a dead letter again. */
  'replay-dead-letter': { args: { readonly id: string }; result: undefined };
  /** Runs a function that a bot module offers to the other handlers of its group. */
  'bot-function': { args: { readonly name: string; readonly args: unknown }; result: unknown };

  /**
   * Makes a gateway proxy stop sending one kind of stream to a session, and save how far that session has got. Returns
   * whether the session is still connected.
   */
  'gateway-proxy.release': { args: { readonly writerId: string; readonly kind: StreamKind }; result: boolean };
}

export type CallName = keyof CallTypes;
export type CallArgs<Name extends CallName> = CallTypes[Name]['args'];
export type CallReturn<Name extends CallName> = CallTypes[Name]['result'];

export interface EvalRequest {
  readonly code: string;
  readonly userId: string | undefined;
  readonly guildId: string | undefined;
}

export interface EvalResult {
  readonly ok: boolean;
  readonly text: string;
}

/** When each shard's session began, by the name of the shard's lease. A shard that has not caught up is absent. */
export type SessionStartTimes = Record<string, number>;

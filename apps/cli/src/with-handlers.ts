import { Option } from 'commander';
import { type CommandDeps, withBroker } from './with-broker.ts';

export interface GroupOptions {
  readonly group?: string;
}

/** The `--group` flag, which every command for a handler group takes. */
export const groupOption = (): Option => new Option('--group <name>', 'the handler group (default: HANDLER_GROUP)');

/**
 * Like `withBroker`, for a command that works on one handler group. The handler service's code is imported only when it
 * is needed, so that other commands start fast.
 */
export function withHandlers(
  { group }: GroupOptions,
  work: (handlers: typeof import('@shardyard/handler'), deps: CommandDeps) => Promise<void>,
): Promise<void> {
  // The name goes through the environment, so that it is validated in the same way as HANDLER_GROUP.
  if (group !== undefined) process.env.HANDLER_GROUP = group;
  return withBroker(async (deps) => work(await import('@shardyard/handler'), deps));
}

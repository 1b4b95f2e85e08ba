import { Option } from 'commander';
import { type BrokerContext, withBroker } from './with-broker.ts';

export interface GroupOptions {
  readonly group?: string;
}

export const groupOption = (): Option => new Option('--group <name>', 'the handler group (default: HANDLER_GROUP)');

/** Errors and payloads hold users' text, which must not drive the terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '\ufffd');

/** Connects a command to one handler group. The service's code is imported late, so that other commands start fast. */
export function withHandlers(
  { group }: GroupOptions,
  work: (handlers: typeof import('@shardyard/handler'), context: BrokerContext) => Promise<void>,
): Promise<void> {
  // Through the environment, the name is checked like the variable.
  if (group !== undefined) process.env.HANDLER_GROUP = group;
  return withBroker(async (context) => work(await import('@shardyard/handler'), context));
}

import type { Broker } from '@shardyard/broker';
import { CallError } from '@shardyard/coordination';
import { parseSnowflake } from '@shardyard/protocol';
import type { DeadLetters } from './dead-letters.ts';
import { receive } from './delivery/received.ts';
import type { LiveModules } from './modules/live-modules.ts';
import type { Runner } from './running/runner.ts';

export interface RemoteParts {
  readonly broker: Broker;
  readonly modules: LiveModules;
  readonly runner: Runner;
  readonly deadLetters: DeadLetters;
}

/** The letter stays unless its handlers succeed. */
async function replay({ modules, runner, deadLetters }: RemoteParts, id: string): Promise<void> {
  const letter = await deadLetters.read(id);
  if (!letter) throw new Error('It is no longer among the dead letters.');
  if (!letter.payload) throw new Error('Its payload was too large to keep.');
  const missing = letter.modules.find((name) => !modules.current().names.includes(name));
  if (missing !== undefined) throw new Error(`Module ${missing} is not loaded.`);
  const event = receive(letter.payload, undefined, true, (data) => parseSnowflake(String(data.id)).timestamp);
  const problem = typeof event === 'string' ? event : await runner.replay(event, letter.modules);
  if (problem !== undefined) throw new Error(problem);
  await deadLetters.remove(id);
}

/** Answers the calls of the command line, and those of the group's other instances. */
export function answerCalls(parts: RemoteParts): void {
  const { broker, modules } = parts;
  const replaying = new Set<string>();
  broker.calls.answer('reload', (args) => modules.reload(args?.only));
  broker.calls.answer('replay-dead-letter', async ({ id }): Promise<undefined> => {
    if (replaying.has(id)) throw new Error('It is being replayed already.');
    replaying.add(id);
    await replay(parts, id).finally(() => replaying.delete(id));
  });
  broker.calls.answer('bot-function', ({ name, args }) => {
    const answer = modules.current().functions.get(name);
    if (answer) return answer(args as never);
    throw new CallError('unknown-name', `No module on ${broker.instance.id} answers to "${name}".`);
  });
}

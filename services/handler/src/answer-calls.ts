import type { Broker } from '@shardyard/broker';
import { CallError } from '@shardyard/coordination';
import { parseSnowflake } from '@shardyard/protocol';
import type { DeadLetters } from './dead-letters.ts';
import { parseEntry } from './delivery/received-event.ts';
import type { LiveModules } from './modules/live-modules.ts';
import type { Runner } from './running/runner.ts';

export interface AnswerCallsDeps {
  readonly broker: Broker;
  readonly modules: LiveModules;
  readonly runner: Runner;
  readonly deadLetters: DeadLetters;
}

/** Runs a dead letter's handlers again. It removes the dead letter if they succeed, and otherwise throws. */
async function replay({ modules, runner, deadLetters }: AnswerCallsDeps, id: string): Promise<void> {
  const deadLetter = await deadLetters.read(id);
  if (!deadLetter) throw new Error('It is no longer among the dead letters.');
  if (!deadLetter.payload) throw new Error('Its payload was too large to keep.');
  const missing = deadLetter.modules.find((name) => !modules.current().names.includes(name));
  if (missing !== undefined) throw new Error(`Module ${missing} is not loaded.`);
  // A dead letter is no longer in an events stream, and its handlers have seen it before.
  const stream = undefined;
  const isRedelivered = true;
  const createdAt = (data: Readonly<Record<string, unknown>>): number => parseSnowflake(String(data.id)).timestamp;
  const event = parseEntry(deadLetter.payload, stream, isRedelivered, createdAt);
  const problem = typeof event === 'string' ? event : await runner.replay(event, deadLetter.modules);
  if (problem !== undefined) throw new Error(problem);
  await deadLetters.remove(id);
}

/** Answers the calls from the CLI (`reload` and `dead-letters replay`), and `bot.call` from the group's instances. */
export function answerCalls(deps: AnswerCallsDeps): void {
  const { broker, modules } = deps;
  const replaying = new Set<string>();
  broker.calls.answer('reload', (args) => modules.reload(args?.only, args?.isFromModule));
  broker.calls.answer('replay-dead-letter', async ({ id }): Promise<undefined> => {
    if (replaying.has(id)) throw new Error('It is being replayed already.');
    replaying.add(id);
    await replay(deps, id).finally(() => replaying.delete(id));
  });
  broker.calls.answer('bot-function', ({ name, args }) => {
    const moduleFunction = modules.current().functions.get(name);
    if (moduleFunction) return moduleFunction(args as never);
    throw new CallError('unknown-name', `No module on ${broker.instance.id} answers to "${name}".`);
  });
}

import { parseSnowflake } from '@shardyard/bot';
import { type Broker, CallError } from '@shardyard/broker';
import type { DeadLetters } from './dead-letters.ts';
import { receive } from './delivery/received.ts';
import { FUNCTION_CALL } from './host.ts';
import type { LiveModules } from './modules/live-modules.ts';
import type { Runner } from './running/runner.ts';

export const RELOAD_CALL = 'reload';
export const REPLAY_CALL = 'replay-dead-letter';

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
  broker.calls.answer(RELOAD_CALL, (args) => modules.reload((args as { only?: string[] } | undefined)?.only));
  broker.calls.answer(REPLAY_CALL, async (args) => {
    const { id } = args as { id: string };
    if (replaying.has(id)) throw new Error('It is being replayed already.');
    replaying.add(id);
    await replay(parts, id).finally(() => replaying.delete(id));
  });
  broker.calls.answer(FUNCTION_CALL, (request) => {
    const { name, args } = request as { name: string; args: never };
    const answer = modules.current().functions.get(name);
    if (answer) return answer(args);
    throw new CallError('unknown-name', `No module on ${broker.instance.id} answers to "${name}".`);
  });
}

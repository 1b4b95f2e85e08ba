import type { DeadLetterSummary, DeadLetters } from '@shardyard/handler';
import { OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { replaceControlCharacters } from '../replace-control-characters.ts';
import { type GroupOptions, groupOption, withHandlers } from '../with-handlers.ts';

interface SelectOptions extends GroupOptions {
  readonly all?: boolean;
}

/** Matches a `token` field in JSON. The group holds everything before the field's value. */
const TOKEN_FIELD = /("token"\s*:\s*")[^"]*/g;

function formatSummary({ id, at: failedAtMs, type, reason }: DeadLetterSummary): string {
  // JSON escapes any line break in the event's name. The slice removes the quotes that JSON adds.
  const eventName = JSON.stringify(type).slice(1, -1) || '(no name)';
  return `${id}  ${new Date(failedAtMs).toISOString()}  ${eventName}  ${reason}`;
}

/** Returns the dead letters that the operator named, either by their ids or with `--all`. */
async function select(deadLetters: DeadLetters, ids: string[], { all }: SelectOptions): Promise<DeadLetterSummary[]> {
  const hasIds = ids.length > 0;
  const hasBothOrNeither = hasIds === Boolean(all);
  if (hasBothOrNeither) throw new OperatorError('Give the ids of dead letters, or --all.');
  const stored = await deadLetters.list();
  const unknown = ids.find((id) => !stored.some((deadLetter) => deadLetter.id === id));
  if (unknown !== undefined)
    throw new OperatorError(`There is no dead letter ${unknown}. \`dead-letters list\` shows them.`);
  return stored.filter(({ id }) => all || ids.includes(id));
}

function list(options: GroupOptions & { readonly json?: boolean }): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf }, deps) => {
    const deadLetters = await deadLettersOf(deps).list();
    if (options.json) {
      console.log(JSON.stringify(deadLetters, null, 2));
      return;
    }
    if (deadLetters.length === 0) console.log(`Group "${deps.config.HANDLER_GROUP}" has no dead letters.`);
    for (const deadLetter of deadLetters)
      console.log(replaceControlCharacters(`${formatSummary(deadLetter)}\n    ${deadLetter.error.split('\n', 1)[0]}`));
  });
}

function show(id: string, options: GroupOptions): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf }, deps) => {
    const deadLetters = deadLettersOf(deps);
    for (const deadLetter of await select(deadLetters, [id], {})) {
      const payload = (await deadLetters.read(id))?.payload?.entry.d ?? 'The payload was too large to keep.';
      // An interaction's token lets anyone who reads it answer as the bot for 15 minutes.
      const redacted = payload.replace(TOKEN_FIELD, '$1[redacted]');
      console.log(replaceControlCharacters(`${formatSummary(deadLetter)}\n\n${deadLetter.error}\n\n${redacted}`));
    }
  });
}

function replay(ids: string[], options: SelectOptions): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf, replayDeadLetter }, deps) => {
    const deadLetters = await select(deadLettersOf(deps), ids, options);
    if (deadLetters.length === 0) console.log('There is nothing to replay.');
    for (const { id } of deadLetters) {
      const problem = await replayDeadLetter(deps, id);
      console.log(
        problem === undefined
          ? `${id} replayed`
          : replaceControlCharacters(`${id} stays: ${problem.split('\n', 1)[0]}`),
      );
      if (problem !== undefined) process.exitCode = 1;
    }
  });
}

function drop(ids: string[], options: SelectOptions): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf }, deps) => {
    const deadLetters = deadLettersOf(deps);
    for (const { id } of await select(deadLetters, ids, options)) {
      await deadLetters.remove(id);
      console.log(`${id} dropped`);
    }
  });
}

/** Adds `shardyard dead-letters`, with the subcommands `list`, `show`, `replay` and `drop`. */
export function addDeadLettersCommand(program: Command): void {
  const parent = program.command('dead-letters').description('see and replay the events that handlers failed on');
  const add = (usage: string, description: string): Command =>
    parent.command(usage).description(description).addOption(groupOption());
  add('list', 'list the dead letters, oldest first')
    .option('--json', 'print them as JSON, with whole errors')
    .action(list);
  add('show <id>', 'print the whole error and the payload of a dead letter').action(show);
  add('replay [ids...]', 'run the failed modules again; a dead letter is removed if they succeed')
    .option('--all', 'replay every dead letter, oldest first')
    .action(replay);
  add('drop [ids...]', 'remove dead letters without running them')
    .option('--all', 'remove every dead letter')
    .action(drop);
}

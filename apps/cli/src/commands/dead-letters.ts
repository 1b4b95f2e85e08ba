import type { DeadLetterSummary, DeadLetters } from '@shardyard/handler';
import { OperatorError } from '@shardyard/protocol';
import type { Command } from 'commander';
import { type GroupOptions, groupOption, printable, withHandlers } from '../with-handlers.ts';

interface ChoiceOptions extends GroupOptions {
  readonly all?: boolean;
}

const headline = ({ id, at, type, reason }: DeadLetterSummary): string =>
  `${id}  ${new Date(at).toISOString()}  ${JSON.stringify(type).slice(1, -1) || '(no name)'}  ${reason}`;

async function choose(letters: DeadLetters, ids: string[], { all }: ChoiceOptions): Promise<DeadLetterSummary[]> {
  if (ids.length > 0 === Boolean(all)) throw new OperatorError('Give the ids of dead letters, or --all.');
  const stored = await letters.list();
  const unknown = ids.find((id) => !stored.some((letter) => letter.id === id));
  if (unknown !== undefined)
    throw new OperatorError(`There is no dead letter ${unknown}. \`dead-letters list\` shows them.`);
  return stored.filter(({ id }) => all || ids.includes(id));
}

function list(options: GroupOptions & { readonly json?: boolean }): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf }, context) => {
    const letters = await deadLettersOf(context).list();
    if (options.json) return console.log(JSON.stringify(letters, null, 2));
    if (letters.length === 0) console.log(`Group "${context.config.HANDLER_GROUP}" has no dead letters.`);
    for (const letter of letters) console.log(printable(`${headline(letter)}\n    ${letter.error.split('\n', 1)[0]}`));
  });
}

function show(id: string, options: GroupOptions): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf }, context) => {
    const letters = deadLettersOf(context);
    for (const letter of await choose(letters, [id], {})) {
      const payload = (await letters.read(id))?.payload?.entry.d ?? 'The payload was too large to keep.';
      // An interaction's token lets anyone who reads it answer as the bot for 15 minutes.
      const shown = payload.replace(/("token"\s*:\s*")[^"]*/g, '$1[redacted]');
      console.log(printable(`${headline(letter)}\n\n${letter.error}\n\n${shown}`));
    }
  });
}

function replay(ids: string[], options: ChoiceOptions): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf, replayDeadLetter }, context) => {
    const letters = await choose(deadLettersOf(context), ids, options);
    if (letters.length === 0) console.log('There is nothing to replay.');
    for (const { id } of letters) {
      const problem = await replayDeadLetter(context, id);
      console.log(problem === undefined ? `${id} replayed` : printable(`${id} stays: ${problem.split('\n', 1)[0]}`));
      if (problem !== undefined) process.exitCode = 1;
    }
  });
}

function drop(ids: string[], options: ChoiceOptions): Promise<void> {
  return withHandlers(options, async ({ deadLettersOf }, context) => {
    const letters = deadLettersOf(context);
    for (const { id } of await choose(letters, ids, options)) {
      await letters.remove(id);
      console.log(`${id} dropped`);
    }
  });
}

export function addDeadLettersCommand(program: Command): void {
  const parent = program.command('dead-letters').description('see and replay the events that handlers failed on');
  const add = (usage: string, about: string): Command =>
    parent.command(usage).description(about).addOption(groupOption());
  add('list', 'list them, oldest first').option('--json', 'print them as JSON, with whole errors').action(list);
  add('show <id>', "print one's whole error and payload").action(show);
  add('replay [ids...]', 'run the failed modules on them again; those that succeed are removed')
    .option('--all', 'every one, oldest first')
    .action(replay);
  add('drop [ids...]', 'remove them without running them').option('--all', 'every one').action(drop);
}

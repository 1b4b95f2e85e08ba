import { expect, test } from 'vitest';
import { listRunnableCommands, readCommandLine } from '../../src/start-page/demo/command-line.ts';

const stringOption = (name: string) => ({ type: 3, name });
const commands = [
  { name: 'ping' },
  { name: 'poll', options: [stringOption('question'), stringOption('answers')] },
  {
    name: 'config',
    options: [{ type: 2, name: 'log', options: [{ type: 1, name: 'set', options: [stringOption('to')] }] }],
  },
].flatMap((command) => listRunnableCommands(command));

test.for([
  ['/ping', 'ping', {}],
  ['  /PING  ', 'ping', {}],
  ['/poll question: Tea at 5:30? answers:yes, no', 'poll', { question: 'Tea at 5:30?', answers: 'yes, no' }],
  ['/poll "Tea or coffee?" tea, coffee', 'poll', { question: 'Tea or coffee?', answers: 'tea, coffee' }],
  ['/poll Tea or coffee? answers: a, b', 'poll', { question: 'Tea or coffee?', answers: 'a, b' }],
  ['/poll question: "Any answers: here?"', 'poll', { question: 'Any answers: here?' }],
  ['/poll question: note: https://a.invalid', 'poll', { question: 'note: https://a.invalid' }],
  ['/poll question: ', 'poll', {}],
  ['/config  log set to: #general', 'config log set', { to: '#general' }],
])('%s is parsed', ([line, name, values]) => {
  const read = readCommandLine(line, commands);
  expect([read.command.name, Object.fromEntries(read.values)]).toEqual([name, values]);
});

test.for([
  ['/pong', 'Try /ping, /poll, /config log set.'],
  ['/config log', 'no such command'],
  ['/ping loudly', 'No option is left for "loudly"'],
])('%s is refused', ([line, problem]) => {
  expect(() => readCommandLine(line, commands)).toThrow(problem);
});

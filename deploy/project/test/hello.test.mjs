import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startBot } from 'shardyard/testing';

// Runs the modules through all five services, against a simulated Discord.
const discord = await startBot({ bot: './bot' });
after(() => discord.close());

test('/ping answers', async () => {
  const reply = await discord.user.command('ping').reply();
  assert.equal(reply.content, 'pong');
});

test('/hello greets by name', async () => {
  const reply = await discord.user.command('hello', { name: 'Wumpus' }).reply();
  assert.equal(reply.content, 'Hello, Wumpus!');
});

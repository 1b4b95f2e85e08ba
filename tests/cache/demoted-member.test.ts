import { createCache } from '@shardyard/drc';
import { startStack } from '@shardyard/harness';
import { expect, onTestFinished, test } from 'vitest';

const KICK_MEMBERS = 2n;
const MODULE = `
import { defineModule } from 'shardyard';
export default defineModule((bot) => {
  bot.command({ name: 'kick', description: 'Kick' }, async ({ data, user, cache }) =>
    String(await cache.permissions.inGuild(data.guild_id, user.id)));
});`;

test('without the members intent, a command tells its handler and later readers of a demotion', async () => {
  const stack = await startStack({
    env: { DISCORD_INTENTS: 'Guilds,GuildMessages,DirectMessages' },
    modules: { 'kick.mjs': MODULE },
  });
  onTestFinished(() => stack.close());
  const { actions, user, commands } = stack.simulator;
  const { guildId } = user;
  const cache = createCache(stack.broker.redis);
  const moderator = user.with({ userId: actions.addMember(guildId).user.id });
  const role = actions.createRole(guildId, { permissions: String(KICK_MEMBERS) });
  const canKick = async () => {
    const bits = await cache.permissions.inGuild(guildId, moderator.id);
    return bits === 'unknown' ? bits : (bits & KICK_MEMBERS) !== 0n;
  };
  actions.setRole(guildId, moderator.id, role.id);
  moderator.say('I moderate here.');
  await expect.poll(canKick).toBe(true);
  await commands.waitFor('kick');

  actions.setRole(guildId, moderator.id, role.id, false);
  const { content } = await moderator.command('kick').reply();
  expect(BigInt(content) & KICK_MEMBERS).toBe(0n);
  await expect.poll(canKick).toBe(false);
});

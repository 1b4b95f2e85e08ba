import { setTimeout as sleep } from 'node:timers/promises';
import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  /** A test opens a gate by setting the store key with that name. */
  const waitForGate = async (gate: string): Promise<void> => {
    while (!(await bot.store.get(gate))) await sleep(25);
  };

  bot.on('MESSAGE_CREATE', async ({ data, reply, redelivered, log }) => {
    if (data.author.bot) return;
    const [verb, gate = ''] = data.content.split(' ');
    log.info({ id: data.id, guild_id: data.guild_id, nonce: data.nonce, verb, redelivered }, 'started');
    if (verb === 'hold') await waitForGate(gate);
    if (verb === 'reply') await reply(`re ${data.id}`);
    if (verb === 'reply' && gate) await waitForGate(gate);
    if (verb === 'reply') await sleep(30);
  });

  bot.on(
    'GUILD_ROLE_CREATE',
    async ({ data, log }) => {
      log.info({ step: `start ${data.role.name}` }, 'turn');
      await waitForGate(data.role.name);
      log.info({ step: `end ${data.role.name}` }, 'turn');
    },
    { sequential: true },
  );

  bot.once('TYPING_START', ({ log }) => log.info('busy'));
  bot.on('TYPING_START', () => {
    for (const until = performance.now() + 10; performance.now() < until; );
  });

  bot.command({ name: 'ping', description: 'Answers at once' }, ({ log }) => {
    log.info('ping');
    return 'pong';
  });
  bot.command(
    {
      name: 'held',
      description: 'Stops halfway',
      cooldown: { uses: 2, perMs: 600_000 },
      options: { after: { type: 'string', description: 'What', required: true, choices: ['defer', 'replies'] } },
    },
    async ({ options, reply, defer, redelivered, log }) => {
      if (options.after === 'defer') await defer();
      else for (const text of ['first', 'second']) await reply(text);
      log.info({ redelivered }, 'halfway');
      await waitForGate('interactions');
      return 'last';
    },
  );
});

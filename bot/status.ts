import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  // This runs every 30 seconds on one handler instance, no matter how many are running.
  bot.task({ name: 'show-server-count', everyMs: 30_000 }, async ({ cache, gateway }) => {
    const count = await cache.guilds.count();
    if (count > 0) await gateway.setActivity(`In ${count.toLocaleString('en')} ${count === 1 ? 'server' : 'servers'}`);
  });
});

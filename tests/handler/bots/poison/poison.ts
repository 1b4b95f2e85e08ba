import { setTimeout as sleep } from 'node:timers/promises';
import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  bot.on('MESSAGE_CREATE', async ({ data, log }) => {
    if (data.content === 'die') process.kill(process.pid, 'SIGKILL');
    if (data.content === 'reject') void Promise.reject(new Error('Nobody awaits this.'));
    while (data.content === 'spin');
    await sleep(150);
    log.info({ id: data.id }, 'finished');
  });
});

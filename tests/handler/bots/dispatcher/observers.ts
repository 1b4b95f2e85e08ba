import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  bot.on('MESSAGE_CREATE', ({ data, log }) => data.content === 'throw' && log.info('bystander'));
  bot.onAny(({ type, log }) => type.startsWith('GUILD_ROLE') && log.info({ type }, 'any'));
  bot.onRaw(({ t, d }) => t === 'FROM_THE_FUTURE' && bot.log.info({ d }, 'raw'));
});

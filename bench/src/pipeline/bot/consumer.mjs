import { countEvent, EVENT_TYPES } from './_count-event.mjs';

export default (bot) => {
  for (const type of EVENT_TYPES) bot.on(type, ({ data }) => countEvent(data));
  bot.command({ name: 'ping', description: 'Answers at once' }, () => 'Pong');
};

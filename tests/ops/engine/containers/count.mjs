// A bot module that writes down each numbered message, where a bot would keep its database.
import { appendFileSync } from 'node:fs';

export default (bot) => {
  bot.on('MESSAGE_CREATE', ({ data }) => {
    if (data.content.startsWith('count ')) appendFileSync('data/messages', `${data.content}\n`);
  });
};

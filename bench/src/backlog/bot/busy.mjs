/** Takes 2 ms of CPU for each message, so that the process cannot catch up. */
export default (bot) => {
  bot.on('MESSAGE_CREATE', async () => {
    for (const until = performance.now() + 2; performance.now() < until; );
  });
  bot.command({ name: 'ping', description: 'Answers at once' }, () => 'Pong!');
};

// A second handler group registers this command, so that the command has another owner.
export default (bot) => {
  bot.command({ name: 'other', description: 'Belongs to another group' }, () => 'Other.');
};

import { EVENT_TYPES, tally } from './_tally.mjs';

export default (bot) => {
  for (const type of EVENT_TYPES) bot.on(type, ({ data }) => tally(data));
};

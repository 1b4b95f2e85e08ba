import { randomInt } from 'node:crypto';
import { defineModule } from 'shardyard';

export default defineModule((bot) => {
  bot.command(
    {
      name: 'roll',
      description: 'Roll a die',
      options: { sides: { type: 'integer', description: 'Six by default', min_value: 2, max_value: 1_000_000 } },
      cooldown: { uses: 3, perMs: 30_000 },
    },
    ({ options }) => `You rolled ${1 + randomInt(options.sides ?? 6)}.`,
  );
});

import { ButtonStyle } from 'discord-api-types/v10';
import { defineModule, parseSnowflake, timestamp } from 'shardyard';
import { buttons } from './_buttons.ts';

const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const MAX_DELAY_MS = 365 * 86_400_000;

/** Reads a time such as `10m` or `2d`. Any other text gives 0. */
function readDelayMs(text: string): number {
  const [, amount = '0', unit = ''] = /^(\d+) ?([smhd])$/.exec(text.toLowerCase()) ?? [];
  return Number(amount) * (UNIT_MS[unit] ?? 0);
}

export default defineModule((bot) => {
  const reminder = bot.timer<{ channelId: string; userId: string; text: string }>('reminder', ({ data, send }) =>
    // Only the user is pinged, whomever their text mentions.
    send(data.channelId, {
      content: `<@${data.userId}>, remember: ${data.text}`,
      allowed_mentions: { users: [data.userId] },
    }),
  );

  bot.command(
    {
      name: 'remind',
      description: 'Get a reminder in this channel',
      ephemeral: true,
      botPermissions: ['ViewChannel'],
      cooldown: { uses: 10, perMs: 3_600_000 },
      options: {
        in: { type: 'string', description: 'Such as 30s, 10m, 2h or 7d', required: true },
        text: { type: 'string', description: 'What to remember', required: true, max_length: 1000 },
      },
    },
    async ({ data, user, options }) => {
      const delayMs = readDelayMs(options.in);
      if (delayMs === 0 || delayMs > MAX_DELAY_MS) return 'Give a time of up to a year, such as 30s, 10m, 2h or 7d.';
      // The id and the time come from the interaction, so a redelivered command sets the same timer again.
      const at = parseSnowflake(data.id).timestamp + delayMs;
      await reminder.set({ channelId: data.channel.id, userId: user.id, text: options.text }, { at, id: data.id });
      return {
        content: `I will remind you ${timestamp(at, 'relative')}.`,
        components: buttons({ style: ButtonStyle.Secondary, label: 'Cancel', custom_id: `remind:cancel:${data.id}` }),
      };
    },
  );

  // The button is on an ephemeral message, so only the user who set the reminder can click it.
  bot.button('remind:cancel:{id}', async ({ params, update }) => {
    const wasWaiting = await reminder.cancel(params.id);
    return update({ content: wasWaiting ? 'Cancelled.' : 'That reminder has already been sent.', components: [] });
  });
});

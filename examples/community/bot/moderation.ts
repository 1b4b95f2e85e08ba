import { ButtonStyle } from 'discord-api-types/v10';
import { defineModule, parseSnowflake, timestamp } from 'shardyard';
import { z } from 'zod';
import { buttons } from './_buttons.ts';
import { database } from './_database.ts';

const CONFIRM_WITHIN_MS = 30_000;
const Cases = z.array(z.object({ id: z.string(), moderator_id: z.string(), action: z.string(), reason: z.string() }));

export default defineModule(async (bot) => {
  const db = await bot.singleton(database);
  const mod = bot.commandGroup({ name: 'mod', description: 'Moderation', contexts: ['guild'] });

  function addCommand(
    verb: string,
    done: string,
    permission: 'BanMembers' | 'KickMembers',
    act: (guildId: string, userId: string, auditReason: string) => Promise<unknown>,
  ): void {
    mod.command(
      {
        name: verb.toLowerCase(),
        description: `${verb} a member`,
        ephemeral: true,
        userPermissions: [permission],
        botPermissions: [permission],
        options: {
          who: { type: 'user', description: 'Whom', required: true, below: ['user', 'bot'] },
          reason: { type: 'string', description: 'Why', required: true, max_length: 200 },
        },
      },
      async ({ data, user, options: { who, reason }, reply, edit, waitForClick }) => {
        if (permission === 'KickMembers' && !who.member) return `<@${who.id}> is not in this server.`;
        const question = await reply({
          content: `${verb} <@${who.id}> for: ${reason}`,
          components: buttons(
            { style: ButtonStyle.Danger, label: verb, custom_id: 'confirm' },
            { style: ButtonStyle.Secondary, label: 'Cancel', custom_id: 'cancel' },
          ),
        });
        const click = await waitForClick(question, { timeoutMs: CONFIRM_WITHIN_MS });
        if (!click) return edit({ content: 'Time is up. Nothing was done.', components: [] });
        if (click.customId === 'cancel') return click.update({ content: 'Nothing was done.', components: [] });

        // The audit log names the bot as the one who acted, so the reason names the moderator.
        await act(data.guild_id, who.id, `${user.username}: ${reason}`);
        // The interaction's id keeps a redelivered command from adding a second case.
        db.prepare('INSERT OR IGNORE INTO cases VALUES (?, ?, ?, ?, ?, ?)').run(
          data.id,
          data.guild_id,
          who.id,
          user.id,
          done,
          reason,
        );
        return click.update({ content: `${done} <@${who.id}>.`, components: [] });
      },
    );
  }

  addCommand('Ban', 'Banned', 'BanMembers', (guildId, userId, reason) =>
    bot.rest.banMember(guildId, userId, {}, reason),
  );
  addCommand('Kick', 'Kicked', 'KickMembers', (guildId, userId, reason) =>
    bot.rest.kickMember(guildId, userId, reason),
  );

  mod.command(
    {
      name: 'history',
      description: "Show a user's latest cases",
      ephemeral: true,
      userPermissions: ['KickMembers'],
      options: { who: { type: 'user', description: 'Whose', required: true } },
    },
    ({ data, options }) => {
      const latest = db.prepare('SELECT * FROM cases WHERE guild_id = ? AND user_id = ? ORDER BY rowid DESC LIMIT 5');
      const lines = Cases.parse(latest.all(data.guild_id, options.who.id)).map(
        ({ id, action, moderator_id, reason }) =>
          `${timestamp(parseSnowflake(id).timestamp, 'long-date')}: ${action} by <@${moderator_id}> for: ${reason}`,
      );
      return lines.join('\n') || `<@${options.who.id}> has no cases.`;
    },
  );
});

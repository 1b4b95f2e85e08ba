import { defineModule, parseSnowflake } from 'shardyard';
import { z } from 'zod';
import { database } from './_database.ts';

const POINT_EVERY_MS = 60_000;
const Score = z.object({ user_id: z.string(), points: z.number() });

/** Level 1 takes one point, level 2 takes four, level 3 takes nine, and so on. */
const levelOf = (points: number): number => Math.floor(Math.sqrt(points));

export default defineModule(async (bot) => {
  const db = await bot.singleton(database);
  // This one statement checks and counts, so it is safe on several replicas. It compares the times of the messages
  // themselves, so a message that is delivered again scores nothing.
  const score = db.prepare(`
    INSERT INTO levels VALUES (?, ?, 1, ?)
    ON CONFLICT DO UPDATE SET points = points + 1, scored_at = excluded.scored_at
    WHERE excluded.scored_at >= scored_at + ${POINT_EVERY_MS}
    RETURNING user_id, points
  `);
  const scoreOf = db.prepare('SELECT user_id, points FROM levels WHERE guild_id = ? AND user_id = ?');
  const best = db.prepare('SELECT user_id, points FROM levels WHERE guild_id = ? ORDER BY points DESC LIMIT 10');

  bot.on('MESSAGE_CREATE', async ({ data, reply }) => {
    if (data.author.bot || !data.guild_id) return;
    const [scored] = Score.array().parse(score.all(data.guild_id, data.author.id, parseSnowflake(data.id).timestamp));
    if (scored && levelOf(scored.points) > levelOf(scored.points - 1)) {
      await reply(`<@${data.author.id}> has reached level ${levelOf(scored.points)}.`);
    }
  });

  bot.command(
    {
      name: 'level',
      description: "Show a member's level",
      contexts: ['guild'],
      options: { who: { type: 'user', description: 'You by default' } },
    },
    ({ data, user, options }) => {
      const { id } = options.who ?? user;
      const points = Score.optional().parse(scoreOf.get(data.guild_id, id))?.points ?? 0;
      const level = levelOf(points);
      return `<@${id}> is at level ${level}, with ${points} of ${(level + 1) ** 2} points for the next.`;
    },
  );

  bot.command({ name: 'leaderboard', description: 'Show the most active members', contexts: ['guild'] }, ({ data }) => {
    const lines = Score.array()
      .parse(best.all(data.guild_id))
      .map(({ user_id, points }, index) => `${index + 1}. <@${user_id}>: level ${levelOf(points)}`);
    return { embeds: [{ title: 'Leaderboard', description: lines.join('\n') || 'Nobody has written yet.' }] };
  });
});

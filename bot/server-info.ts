import { defineModule, parseSnowflake, timestamp } from 'shardyard';

export default defineModule((bot) => {
  bot.command(
    { name: 'serverinfo', description: 'Show facts about this server', contexts: ['guild'] },
    async ({ data, cache }) => {
      // All three values come from the cache in Redis, so this sends no request to Discord.
      const [guild, channels, roles] = await Promise.all([
        cache.guilds.get(data.guild_id),
        cache.channels.list(data.guild_id),
        cache.roles.count(data.guild_id),
      ]);
      if (!guild) return { content: 'I am still loading this server. Try again in a moment.', ephemeral: true };

      const facts = {
        Owner: `<@${guild.owner_id}>`,
        Created: timestamp(parseSnowflake(guild.id).timestamp, 'long-date'),
        Members: guild.member_count ?? 'unknown',
        Channels: channels.length,
        Roles: roles,
        Boosts: guild.premium_subscription_count ?? 0,
      };
      const fields = Object.entries(facts).map(([name, value]) => ({ name, value: String(value), inline: true }));
      return { embeds: [{ title: guild.name, fields }] };
    },
  );
});

import { defineModule } from 'shardyard';

const MAX_ROLES_NAMED = 30;

function listOf(roleIds: string[]): string {
  const named = roleIds.slice(0, MAX_ROLES_NAMED).map((id) => `<@&${id}>`);
  return named.join(', ') + (roleIds.length > named.length ? ` and ${roleIds.length - named.length} more` : '');
}

// Posts role changes in the server's system channel. It needs the privileged GUILD_MEMBERS intent.
export default defineModule((bot) => {
  bot.on('GUILD_MEMBER_UPDATE', async ({ data, previous, cache, send }) => {
    // Discord does not send the old roles. `previous` is set only if the cache has seen this member join, post or
    // change.
    if (!previous) return;
    const gained = data.roles.filter((id) => !previous.roles.includes(id));
    const lost = previous.roles.filter((id) => !data.roles.includes(id));
    if (gained.length === 0 && lost.length === 0) return;

    const channelId = (await cache.guilds.get(data.guild_id))?.system_channel_id;
    if (!channelId) return;
    const changes = [gained.length > 0 && `gained ${listOf(gained)}`, lost.length > 0 && `lost ${listOf(lost)}`];
    // Mentions are off by default, so these show as names and ping nobody.
    await send(channelId, `<@${data.user.id}> ${changes.filter(Boolean).join(' and ')}.`);
  });
});

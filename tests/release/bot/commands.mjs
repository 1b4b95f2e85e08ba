import { createHash } from 'node:crypto';
import { OWN_DESCRIPTION } from './_description.mjs';

const HOUR_MS = 3_600_000;
const text = { type: 'string', description: 'Any text', required: true };

export default (bot) => {
  const command = (name, handler, more) => bot.command({ name, description: OWN_DESCRIPTION, ...more }, handler);

  command(
    'remember',
    async ({ options, store }) => {
      await store.set('lasting', { text: options.text });
      await store.set('expiring', [options.text], { ttlMs: HOUR_MS });
      return 'Stored.';
    },
    { options: { text } },
  );
  command('recall', async ({ store }) => JSON.stringify([await store.get('lasting'), await store.get('expiring')]));
  command('limited', () => 'Allowed.', { cooldown: { uses: 1, perMs: HOUR_MS } });

  command('members', async ({ data, user, gateway }) => {
    const request = { guild_id: data.guild_id, user_ids: [user.id] };
    const { members } = await gateway.requestMembers(request, { timeoutMs: 15_000 });
    return JSON.stringify({
      members: members.map((member) => member.user.id),
      shards: (await gateway.shards()).length,
    });
  });
  command('activity', ({ options, gateway }) => gateway.setActivity(options.text).then(() => 'Set.'), {
    options: { text },
  });
  command('idle', ({ gateway }) => gateway.setStatus('idle').then(() => 'Set.'));

  bot.answer('pid', () => process.pid);
  command('handlers', async () =>
    JSON.stringify((await bot.callAll('pid')).map((one) => one.value ?? one.error.message)),
  );

  // A reply is too short for the data itself.
  command(
    'cached',
    async ({ data: { guild_id }, options, user, cache }) => {
      const parts = {
        guild: await cache.guilds.get(guild_id),
        guilds: await cache.guilds.count(),
        channels: (await cache.channels.list(guild_id)).map(({ id }) => id).sort(),
        roles: (await cache.roles.list(guild_id)).sort((a, b) => a.id.localeCompare(b.id)),
        member: await cache.members.get(guild_id, user.id),
        user: await cache.users.get(user.id),
        messages: await cache.messages.list(options.channel),
      };
      const digest = (value) => createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 12);
      const isEmpty = (value) => !value || value.length === 0;
      return JSON.stringify(
        Object.entries(parts).map(([name, value]) => `${name} ${isEmpty(value) ? 'none' : digest(value)}`),
      );
    },
    { options: { channel: text } },
  );
};

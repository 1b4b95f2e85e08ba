import { setTimeout as sleep } from 'node:timers/promises';
import { ButtonStyle, ComponentType, TextInputStyle } from 'discord-api-types/v10';
import { defineModule, type Message } from 'shardyard';

const description = 'For a test';
const SLOW_MS = 3200;

const panel = (content: string): Message => ({
  content,
  components: [
    {
      type: ComponentType.ActionRow,
      components: ['set:a:b:c', 'set:all', 'quiet', 'slow:update', 'slow:reply'].map((custom_id) => ({
        type: ComponentType.Button,
        style: ButtonStyle.Primary,
        label: custom_id,
        custom_id,
      })),
    },
    { type: ComponentType.ActionRow, components: [{ type: ComponentType.RoleSelect, custom_id: 'pick' }] },
    {
      type: ComponentType.ActionRow,
      components: [{ type: ComponentType.Button, style: ButtonStyle.Danger, label: 'Sure?', custom_id: 'confirm' }],
    },
  ],
});

export default defineModule((bot) => {
  bot.configure({
    notices: { empty: 'Nothing to say.' },
    cooldownLimiter: (builtIn) => ({ take: (use) => (use.interaction.locale === 'fr' ? 0 : builtIn.take(use)) }),
  });
  bot.use((context, next) => (context.type === 'INTERACTION_CREATE' && context.data.locale === 'da' ? 0 : next()));

  bot.command(
    {
      name: 'all',
      name_localizations: { de: 'alle', fr: 'all' },
      description,
      description_localizations: { 'pt-BR': 'Para um teste' },
      default_member_permissions: ['ManageGuild', 'BanMembers'],
      options: {
        text: { type: 'string', description, required: true, choices: ['a', { name: 'Bee', value: 'b' }] },
        count: { type: 'integer', description, min_value: 0 },
        share: { type: 'number', description, max_value: 1.5 },
        flag: { type: 'boolean', description, required: false },
        who: { type: 'user', description },
        where: { type: 'channel', description, channel_types: [2, 0] },
        role: { type: 'role', description },
        either: { type: 'mentionable', description },
        file: { type: 'attachment', description },
        constructor: { type: 'string' as const, description },
      },
    },
    ({ options: { who, where, role, either, file, ...plain }, options }) =>
      JSON.stringify({
        ...plain,
        who: [who?.username, Boolean(who?.member)],
        named: [where?.name, role?.name, either?.id, file?.filename],
        leftOut: typeof options.constructor,
      }),
  );

  const config = bot.commandGroup({ name: 'config', description, contexts: ['guild'] });
  config.command({ name: 'show', description, ephemeral: true }, () => 'shown');
  config.commandGroup({ name: 'log', description }).command(
    {
      name: 'set',
      description,
      options: {
        level: {
          type: 'string',
          description,
          required: true,
          autocomplete: ({ value }) => {
            if (value === 'throw') throw new Error('No ideas.');
            return Array.from({ length: 40 }, (_, index) => `${value}${index}`);
          },
        },
      },
    },
    ({ options }) => `level ${options.level}`,
  );

  bot.userCommand({ name: 'Wave At' }, ({ target }) => `Hello <@${target.id}> @everyone`);
  bot.messageCommand({ name: 'Quote' }, ({ target }) => ({ files: [{ name: 'quote.txt', data: target.content }] }));

  bot.command({ name: 'silent', description }, () => {});
  bot.command({ name: 'fail', description }, () => Promise.reject(new Error('Private detail.')));
  bot.command({ name: 'too-long', description }, () => 'x'.repeat(2001));
  bot.command({ name: 'hang', description }, () => new Promise(() => {}));
  bot.command({ name: 'slow', description }, () => sleep(SLOW_MS, 'at last'));
  bot.command({ name: 'slow-secret', description }, () => sleep(SLOW_MS, { content: 'secret', ephemeral: true }));
  bot.command({ name: 'chatty', description }, async ({ reply, edit }) => {
    await reply('one');
    await edit('one, edited');
    return reply({ content: 'two', ephemeral: true });
  });
  for (const scope of ['user', 'channel', 'guild', 'global'] as const) {
    bot.command({ name: `per-${scope}`, description, cooldown: { perMs: 600_000, scope } }, () => 'ran');
  }
  bot.command({ name: 'brief', description, cooldown: { perMs: 500 } }, () => 'ran');

  bot.command({ name: 'panel', description }, () => panel('fresh'));
  bot.button('set:{key}:{value}', ({ params, update }) => update(panel(`${params.key}=${params.value}`)));
  bot.button('set:{key}', () => 'one key');
  bot.button('set:all', () => 'every key');
  bot.button('quiet', () => {});
  bot.button('slow:{how}', async ({ params, update }) => {
    await sleep(SLOW_MS);
    return params.how === 'update' ? update('updated late') : 'replied late';
  });
  bot.select('pick', ({ values }) => `picked ${values.join()}`);

  bot.command({ name: 'form', description }, ({ showModal }) =>
    showModal({
      custom_id: 'form:7',
      title: 'Form',
      components: [
        {
          type: ComponentType.Label,
          label: 'Name',
          component: { type: ComponentType.TextInput, custom_id: 'name', style: TextInputStyle.Short },
        },
      ],
    }),
  );
  bot.modal('form:{id}', ({ params, fields }) => `${params.id}: ${fields.name}`);

  bot.command({ name: 'ask', description }, async ({ reply, waitFor }) => {
    const question = await reply(panel('Sure?'));
    const click = await waitFor('INTERACTION_CREATE', { check: ({ message }) => message?.id === question.id });
    await click?.reply('confirmed');
  });
});

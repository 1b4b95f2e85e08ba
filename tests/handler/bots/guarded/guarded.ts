import { setTimeout as sleep } from 'node:timers/promises';
import {
  ActionRowBuilder,
  ButtonBuilder,
  EmbedBuilder,
  FileUploadBuilder,
  LabelBuilder,
  MentionableSelectMenuBuilder,
  ModalBuilder,
  UserSelectMenuBuilder,
} from '@discordjs/builders';
import { ButtonStyle } from 'discord-api-types/v10';
import { defineModule, type MessageInput } from 'shardyard';

const description = 'For a test';

const buttons = (...ids: string[]) =>
  new ActionRowBuilder<ButtonBuilder>().addComponents(
    ids.map((id) => new ButtonBuilder().setCustomId(id).setLabel(id).setStyle(ButtonStyle.Primary)),
  );
const select = (id: string) =>
  new ActionRowBuilder<MentionableSelectMenuBuilder>().addComponents(
    new MentionableSelectMenuBuilder().setCustomId(id).setMaxValues(5),
  );
const question: MessageInput = {
  embeds: [new EmbedBuilder().setTitle('Sure?')],
  components: [buttons('yes', 'slow', 'throw', 'ignore'), buttons('admin', 'close'), select('who'), select('pick')],
};

export default defineModule((bot) => {
  bot.configure({
    notices: { unhandled: 'This has ended.' },
    localizedNotices: {
      es: { empty: 'Hecho.', notYours: 'No es tuyo.' },
      'es-419': { empty: 'Listo.' },
      de: { userLacksPermissions: (missing) => `Dir fehlt ${missing}.` },
    },
  });
  bot.command({ name: 'silent', description }, () => {});

  const mod = bot.commandGroup({ name: 'mod', description, userPermissions: ['KickMembers'] });
  mod.command({ name: 'once', description, cooldown: { perMs: 600_000, scope: 'global' } }, () => 'ran');
  mod.command(
    {
      name: 'ban',
      description,
      userPermissions: ['BanMembers'],
      botPermissions: ['ManageMessages'],
      options: { why: { type: 'string', description, autocomplete: () => ['private note'] } },
    },
    () => 'ran',
  );
  mod.command(
    {
      name: 'rank',
      description,
      options: { target: { type: 'mentionable', description, required: true, below: ['user', 'bot'] } },
    },
    () => 'ran',
  );
  bot.userCommand({ name: 'Warn', below: ['user'] }, () => 'ran');
  bot.button('admin', () => 'ran', { userPermissions: ['ManageGuild'] });

  bot.command(
    {
      name: 'ask',
      description,
      options: { from: { type: 'string', description }, ms: { type: 'integer', description } },
    },
    async ({ options, reply, edit, waitForClick }) => {
      const click = await waitForClick(await reply(question), { from: options.from, timeoutMs: options.ms });
      if (!click) return edit('timed out');
      if (click.customId === 'ignore') return undefined;
      if (click.customId === 'throw') throw new Error('After the click.');
      if (click.customId === 'slow') await sleep(2300);
      return click.update(`${click.customId} by ${click.user.id} ${click.chosen.roles.map(({ name }) => name)}`);
    },
  );
  bot.command(
    { name: 'duel', description, options: { rival: { type: 'user', description, required: true } } },
    async ({ options, reply, waitForClick }) => {
      const message = await reply(question);
      const play = async (from?: string) => (await waitForClick(message, { from }))?.reply('played');
      await Promise.all([play(), play(options.rival.id)]);
    },
  );
  bot.command({ name: 'ask-routed', description }, async ({ reply, waitForClick }) => {
    await waitForClick(await reply({ components: [buttons('admin')] })).catch((error) => reply(error.message));
  });

  bot.command({ name: 'panel', description, ephemeral: true }, () => question);
  bot.button('close', ({ data, deleteReply }) => deleteReply(data.message));
  bot.select('pick', ({ chosen: { users, roles } }) =>
    JSON.stringify([users.map(({ username, member }) => [username, Boolean(member)]), roles.map(({ name }) => name)]),
  );
  bot.command({ name: 'form', description }, ({ showModal }) =>
    showModal(
      new ModalBuilder()
        .setCustomId('form')
        .setTitle('Form')
        .addLabelComponents(
          new LabelBuilder().setLabel('Who').setUserSelectMenuComponent(new UserSelectMenuBuilder().setCustomId('who')),
          new LabelBuilder().setLabel('Proof').setFileUploadComponent(new FileUploadBuilder().setCustomId('proof')),
        ),
    ),
  );
  bot.modal('form', ({ chosenIn }) => `${chosenIn('who').users[0]?.id} ${chosenIn('proof').attachments[0]?.filename}`);

  bot.command({ name: 'tidy', description }, async ({ reply, edit, deleteReply }) => {
    await reply('one');
    const two = await reply({ content: 'two', ephemeral: true });
    const three = await reply('three');
    await edit('two, edited', two);
    await deleteReply(three.id);
    await deleteReply();
    await deleteReply(three);
    return 'end';
  });
  bot.command({ name: 'say', description }, async ({ data, deleteReply }) => {
    await deleteReply();
    return bot.send(data.channel.id, `Said to @everyone by ${data.id}`);
  });
});

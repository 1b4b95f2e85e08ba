import {
  ActionRowBuilder,
  ButtonBuilder,
  ContainerBuilder,
  EmbedBuilder,
  LabelBuilder,
  ModalBuilder,
} from '@discordjs/builders';
import { type APIAttachment, type APIRole, ComponentType, MessageFlags } from 'discord-api-types/v10';
import {
  type ClickContext,
  type CommandContext,
  defineModule,
  type Message,
  type MessageInput,
  type Reply,
} from 'shardyard';
import { expectTypeOf } from 'vitest';

const description = 'Text';
const name = 'name';
const content = 'Text';
declare const devGuild: string | undefined;

export const guildOnly = defineModule((bot) => {
  bot.command({ name, description, contexts: ['guild'] }, ({ data }) => {
    expectTypeOf(data.guild_id).toEqualTypeOf<string>();
    expectTypeOf(data.member.roles).toExtend<string[]>();
  });
  bot.command({ name, description, guilds: ['1'] }, ({ data }) => data.guild_id.trim());
  bot.command({ name, description, userPermissions: ['BanMembers'] }, ({ data }) => data.guild_id.trim());
  bot.command(
    {
      name,
      description,
      contexts: ['guild'],
      options: {
        who: { type: 'user', description, required: true, below: ['user', 'bot'] },
        why: { type: 'string', description, autocomplete: ({ value }) => [value] },
      },
    },
    ({ data, options }) => data.guild_id.trim() + options.who.id,
  );
  bot.userCommand({ name, contexts: ['guild'], below: ['user'] }, ({ data }) => data.guild_id.trim());
  bot.messageCommand({ name, guilds: ['1'] }, ({ data }) => data.guild_id.trim());
  bot.button('a:{b}', ({ data, params }) => data.guild_id.trim() + params.b, { contexts: ['guild'] });
  bot.select('a', ({ data }) => data.member.user.id, {
    userPermissions: ['KickMembers'],
    sequential: ({ user }) => user.id,
  });

  const inGuilds = bot.commandGroup({ name, description, contexts: ['guild'] });
  inGuilds.command({ name, description }, ({ data }) => data.guild_id.trim());
  inGuilds.commandGroup({ name, description }).command({ name, description }, ({ data }) => data.guild_id.trim());
  const anywhere = bot.commandGroup({ name, description });
  anywhere.command({ name, description, userPermissions: ['BanMembers'] }, ({ data }) => data.guild_id.trim());

  // @ts-expect-error It can be used in a DM.
  anywhere.command({ name, description }, ({ data }) => data.guild_id.trim());
  // @ts-expect-error It can be used in a DM.
  bot.command({ name, description, botPermissions: ['BanMembers'] }, ({ data }) => data.guild_id.trim());
  // @ts-expect-error It can be used in a DM.
  bot.command({ name, description, contexts: ['guild', 'bot_dm'] }, ({ data }) => data.guild_id.trim());
  // @ts-expect-error It may be global.
  bot.command({ name, description, guilds: devGuild ? [devGuild] : undefined }, ({ data }) => data.guild_id.trim());
  // @ts-expect-error It may be global.
  bot.command({ name, description, ...(devGuild ? { guilds: [devGuild] } : {}) }, ({ data }) => data.guild_id.trim());
  // @ts-expect-error It can be used in a DM.
  bot.button('a', ({ data }) => data.guild_id.trim());
  // @ts-expect-error There is no such permission.
  bot.command({ name, description, userPermissions: ['BAN'] }, () => {});
  // @ts-expect-error There is no such field.
  bot.command({ name, description, guild: '1' }, () => {});
});

export const nearMisses = defineModule((bot) => {
  // @ts-expect-error The reply would be public.
  bot.command({ name, description }, () => ({ content, ephermal: true }));
  // @ts-expect-error The reply would be public.
  bot.command({ name, description, contexts: ['guild'] }, async ({ data }) => {
    if (data.locale === 'de') return 'Text';
    return data.locale === 'fr' ? { content, ephemeral: true } : { content, private: true };
  });
  // @ts-expect-error The embed would be dropped.
  bot.button('a', () => ({ content, embed: {} }));
  // @ts-expect-error The buttons would be dropped.
  bot.userCommand({ name }, async () => ({ content, component: [] }));
  bot.command({ name, description }, async ({ reply }) => {
    // @ts-expect-error The reply would be public.
    await reply({ content, ephermal: true });
    // @ts-expect-error A path is not opened.
    await reply({ files: [{ name, attachment: './a.png' }] });
  });
  // @ts-expect-error A builder is only a part of a message.
  bot.command({ name, description }, () => new EmbedBuilder());
});

export const accepted = defineModule((bot) => {
  const row = new ActionRowBuilder<ButtonBuilder>().addComponents(new ButtonBuilder());
  const built: MessageInput = { embeds: [new EmbedBuilder(), { title: 'Text' }], components: [row] };
  bot.command({ name, description }, () => built);
  bot.command({ name, description }, () => ({
    components: [new ContainerBuilder()],
    flags: MessageFlags.IsComponentsV2,
  }));
  bot.command({ name, description }, () => ({
    components: [{ type: ComponentType.ActionRow, components: [new ButtonBuilder()] }],
  }));
  bot.command({ name, description }, async () => ({ content, allowedMentions: { parse: ['users'] } }));
  bot.command({ name, description }, () => ({ files: [{ name, attachment: Buffer.from('a') }] }));
  bot.command({ name, description }, () => ({ content, context: 1, score: 2 }));
  bot.command({ name, description }, ({ rest }) => rest.sendMessage('1', { content }));
  bot.command({ name, description }, ({ showModal }) => showModal(new ModalBuilder()));
  bot.command({ name, description }, ({ showModal }) =>
    showModal({ custom_id: 'a', title: 'A', components: [new LabelBuilder()] }),
  );
  bot.on('MESSAGE_CREATE', ({ reply, send }) => Promise.all([reply(built), send('1', built), bot.send('1', built)]));

  bot.command({ name, description }, async ({ reply, edit, deleteReply, waitForClick }) => {
    const question = await reply(built);
    expectTypeOf(await waitForClick(question)).toEqualTypeOf<ClickContext | undefined>();
    await edit(built, question);
    return deleteReply(question.id);
  });
  bot.select('a', ({ chosen }) => void expectTypeOf(chosen.roles).toEqualTypeOf<readonly APIRole[]>());
  bot.modal(
    'a',
    ({ chosenIn }) => void expectTypeOf(chosenIn('b').attachments).toEqualTypeOf<readonly APIAttachment[]>(),
  );
  bot.configure({ localizedNotices: { es: { empty: 'Hecho.' }, 'pt-BR': { cooldown: (retryAt) => `${retryAt}` } } });
});

export const earlierStyles = defineModule((bot) => {
  const titleOf = (message: Message) => (typeof message === 'string' ? message : message.embeds?.[0]?.title);
  const handler = (context: CommandContext): Reply => titleOf(context.user.id) ?? { content };
  const definition: Parameters<typeof bot.command>[0] = { name, description };
  const inferred: Parameters<typeof bot.command>[1] = ({ user }) => user.id;
  bot.command(definition, inferred);
  bot.command({ name, description, contexts: ['guild'] }, handler);
  bot.command<{ n: { type: 'integer'; description: string } }>(
    { name, description, guilds: ['1'], options: { n: { type: 'integer', description } } },
    ({ options }) => ({ content: `${options.n}` }),
  );
  bot.button<'a:{b}'>('a:{b}', ({ params }) => params.b, { ephemeral: true });
  bot.command({ name, description }, () => JSON.parse('{}'));
  bot.command({ name, description }, () => Promise.reject(new Error()));
  bot.command({ name, description }, () => new Promise(() => {}));
  const addFixed = <Fixed extends Reply>(reply: Fixed) => bot.command({ name, description }, () => reply);
  addFixed('Text');
  const addAsync = <Fixed extends Reply>(make: () => Promise<Fixed>) => bot.button('a', make);
  addAsync(async () => 'Text');
  const groups: ReturnType<typeof bot.commandGroup>[] = [];
  groups.push(bot.commandGroup({ name, description, contexts: ['guild'] }));
  let group = bot.commandGroup({ name, description, contexts: ['guild'] });
  group = bot.commandGroup({ name, description });
  group.command({ name, description }, handler);
});

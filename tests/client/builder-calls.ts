// A user's calls with builders. builders.test.ts compiles this file and runs it.
import {
  ActionRowBuilder,
  ButtonBuilder,
  ContainerBuilder,
  EmbedBuilder,
  LabelBuilder,
  ModalBuilder,
  SlashCommandBuilder,
  TextDisplayBuilder,
  TextInputBuilder,
} from '@discordjs/builders';
import type { RestClient } from '@shardyard/clients/rest';
import { AttachmentBuilder } from 'discord.js';
import {
  AuditLogEvent,
  ButtonStyle,
  ChannelType,
  ComponentType,
  MessageFlags,
  OverwriteType,
  ThreadAutoArchiveDuration,
} from 'discord-api-types/v10';

export async function callWithBuilders(rest: RestClient): Promise<void> {
  const button = new ButtonBuilder().setCustomId('yes').setLabel('Yes').setStyle(ButtonStyle.Primary);
  await rest.sendMessage('1', {
    embeds: [new EmbedBuilder().setAuthor({ name: 'Ann', iconURL: 'https://example.com/a.png' })],
    components: [new ActionRowBuilder().addComponents(button), { type: 1, components: [button] }],
    files: [
      new AttachmentBuilder(Buffer.from('one'), { name: 'a.txt', description: 'A' }),
      { name: 'b.txt', attachment: Buffer.from('two') },
    ],
    allowedMentions: { parse: ['roles'], users: ['2'] },
    messageReference: { messageId: '3' },
  });
  await rest.sendFollowupMessage('token', {
    flags: MessageFlags.IsComponentsV2,
    ephemeral: true,
    components: [
      new ContainerBuilder().addTextDisplayComponents(new TextDisplayBuilder().setContent('Hi')),
      { type: ComponentType.TextDisplay, content: 'Plain' },
    ],
  });
  const field = new LabelBuilder()
    .setLabel('Why')
    .setTextInputComponent(new TextInputBuilder().setCustomId('why').setStyle(1));
  const modal = new ModalBuilder().setCustomId('form').setTitle('Form').addLabelComponents(field);
  await rest.sendInteractionResponse('1', 'token', { type: 9, data: modal });
  await rest.upsertGlobalApplicationCommands([new SlashCommandBuilder().setName('ping').setDescription('Pong')]);
  await rest.createChannel('1', {
    name: 'ticket',
    type: ChannelType.GuildText,
    permissionOverwrites: [{ id: '2', type: OverwriteType.Member, allow: ['PIN_MESSAGES'], deny: [8n] }],
  });
}

export function onlyCompiled(rest: RestClient): import('@discordeno/rest').RestManager {
  rest.startThreadWithoutMessage('1', { name: 'ticket', type: ChannelType.PrivateThread });
  rest.startThreadWithMessage('1', '2', { name: 'talk', autoArchiveDuration: ThreadAutoArchiveDuration.OneDay });
  rest.getAuditLog('1', { actionType: AuditLogEvent.MemberBanAdd });
  // @ts-expect-error The field is misspelled.
  rest.sendFollowupMessage('token', { content: 'a', ephermal: true });
  // @ts-expect-error A channel's message cannot be ephemeral.
  rest.sendMessage('1', { content: 'a', ephemeral: true });
  // @ts-expect-error A path is not opened.
  rest.sendMessage('1', { files: [{ name: 'a', attachment: './a.png' }] });
  // @ts-expect-error The file has no content.
  rest.sendMessage('1', { files: [{ name: 'a' }] });
  // @ts-expect-error An embed is not a component.
  rest.sendMessage('1', { components: [new EmbedBuilder()] });
  // @ts-expect-error There is no such permission.
  rest.createRole('1', { permissions: ['FLY'] });
  return rest;
}

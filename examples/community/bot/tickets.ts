import { ButtonStyle, ChannelType, ComponentType, TextInputStyle } from 'discord-api-types/v10';
import { defineModule } from 'shardyard';
import { buttons } from './_buttons.ts';

/** An interaction can be answered for this long, so it is never handled again later. */
const INTERACTION_LIFE_MS = 15 * 60_000;

export default defineModule((bot) => {
  bot.command(
    {
      name: 'ticket',
      description: 'Talk to the moderators in private',
      contexts: ['guild'],
      botPermissions: ['CreatePrivateThreads', 'SendMessagesInThreads', 'ManageThreads'],
    },
    ({ data, showModal }) => {
      if (data.channel.type !== ChannelType.GuildText)
        return { content: 'Use this in a text channel.', ephemeral: true };
      return showModal({
        custom_id: `ticket:open:${data.channel.id}`,
        title: 'Open a ticket',
        components: [
          {
            type: ComponentType.Label,
            label: 'Subject',
            component: {
              type: ComponentType.TextInput,
              custom_id: 'subject',
              style: TextInputStyle.Short,
              max_length: 100,
            },
          },
        ],
      });
    },
  );

  bot.modal(
    'ticket:open:{channelId}',
    async ({ data, params, fields, user, rest, store, send }) => {
      // The thread's id is stored, so that a redelivered form goes on with the same thread.
      const key = `ticket:${data.id}`;
      let threadId = await store.get<string>(key);
      if (!threadId) {
        const thread = await rest.startThreadWithoutMessage(params.channelId, {
          name: String(fields.subject),
          type: ChannelType.PrivateThread,
          invitable: false,
        });
        threadId = thread.id;
        await store.set(key, threadId, { ttlMs: INTERACTION_LIFE_MS });
      }
      await rest.addThreadMember(threadId, user.id);
      await send(threadId, {
        content: `<@${user.id}>, tell us more. Only you and the moderators can read this.`,
        allowed_mentions: { users: [user.id] },
        components: buttons({ style: ButtonStyle.Secondary, label: 'Close the ticket', custom_id: 'ticket:close' }),
      });
      return `Your ticket is <#${threadId}>.`;
    },
    { ephemeral: true, cooldown: { uses: 3, perMs: 3_600_000 } },
  );

  bot.button(
    'ticket:close',
    async ({ data, user, rest, update }) => {
      // The message changes first, because nothing in an archived thread can be edited.
      await update({ content: `<@${user.id}> has closed this ticket.`, components: [] });
      await rest.editChannel(data.channel.id, { archived: true, locked: true });
    },
    { botPermissions: ['ManageThreads'] },
  );
});

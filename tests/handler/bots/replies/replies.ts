import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ButtonStyle, ComponentType } from 'discord-api-types/v10';
import { defineModule, type Message, type Reply } from 'shardyard';

const description = 'For a test';
const panel: Exclude<Message, string> = {
  content: 'panel',
  components: [
    {
      type: ComponentType.ActionRow,
      components: ['both', 'upload', 'secret-update', 'secret-reply'].map((custom_id) => ({
        type: ComponentType.Button,
        style: ButtonStyle.Primary,
        label: custom_id,
        custom_id,
      })),
    },
  ],
};
const question: Message = {
  components: [
    {
      type: ComponentType.ActionRow,
      components: ['edit-after-update', 'edit-after-defer', 'waited'].map((custom_id) => ({
        type: ComponentType.Button,
        style: ButtonStyle.Primary,
        label: custom_id,
        custom_id,
      })),
    },
  ],
};
const largeFile = { name: 'large.bin', data: new Uint8Array(5_000_000) };

export default defineModule((bot) => {
  bot.onError('INTERACTION_CREATE', ({ error, context }) =>
    bot.log.info({ interaction: context.data.id, problem: error.message }, 'onError'),
  );

  // The test passes the message as JSON, which is how a module in JavaScript could write it.
  const options = { json: { type: 'string', description, required: true } } as const;
  const parse = (json: string): Exclude<Reply, string> =>
    JSON.parse(json, (_, value) => (value?.type === 'Buffer' ? Buffer.from(value.data) : value));
  bot.command({ name: 'return', description, options }, ({ options }) => parse(options.json));
  bot.command({ name: 'send', description, options }, ({ options, data, send }) =>
    send(data.channel.id, parse(options.json)),
  );
  bot.command({ name: 'edit', description, options }, async ({ options, reply, edit }) => {
    await reply('first');
    await edit(parse(options.json));
  });
  bot.command({ name: 'deferred', description, options }, async ({ options, defer }) => {
    await defer();
    return parse(options.json);
  });
  bot.command({ name: 'purged', description }, async ({ data, defer, rest }) => {
    await defer();
    await rest.deleteOriginalInteractionResponse(data.token);
    return 'good';
  });
  bot.command({ name: 'defer-with', description, options }, async ({ options, defer }) => {
    const { content, ...deferOptions } = parse(options.json);
    await defer(deferOptions);
    return content;
  });
  bot.command({ name: 'follow-up', description, options }, async ({ options, reply }) => {
    await reply('same');
    await reply(parse(options.json));
    await reply({ content: 'end', ephemeral: true });
  });
  bot.command({ name: 'unawaited', description }, ({ reply }) => void reply('x'.repeat(2001)).catch(() => {}));
  bot.command({ name: 'overtaken', description }, ({ reply }) => {
    reply('x'.repeat(2001)).catch(() => {});
    return 'Sent.';
  });
  bot.command({ name: 'missing-file', description }, ({ defer }) => {
    void defer();
    return { files: [{ name: 'a.txt', data: createReadStream(new URL('missing.txt', import.meta.url)) }] };
  });
  bot.command({ name: 'rest-edit', description }, async ({ data, defer, rest }) => {
    await defer();
    return rest.editOriginalInteractionResponse(data.token, { content: 'result' });
  });
  bot.command({ name: 'rest-first', description, options }, async ({ data, options, edit, rest }) => {
    await rest.sendInteractionResponse(data.id, data.token, { type: 4, data: { content: 'first', ephemeral: true } });
    const { content } = parse(options.json);
    return content === 'edited' ? edit(content) : content;
  });
  bot.command({ name: 'fallback', description }, ({ reply }) => reply('x'.repeat(2001)).catch(() => 'shorter'));

  bot.command({ name: 'slow-ping', description }, ({ user }) =>
    sleep(2300, { content: `<@${user.id}>`, allowed_mentions: { users: [user.id] } }),
  );
  bot.command({ name: 'upload', description }, () => sleep(1500, { files: [largeFile], ephemeral: true }));
  async function* slowText() {
    yield await sleep(3100, 'text');
  }
  bot.command({ name: 'stream', description }, () => ({
    files: [{ name: 'a.txt', data: slowText() }],
    ephemeral: true,
  }));
  bot.command({ name: 'code', description }, async ({ rest, user }) => {
    const dm = await rest.getDmChannel(user.id);
    return rest.sendMessage(dm.id, { content: 'Your code is 123456' });
  });

  bot.command({ name: 'panel', description }, () => panel);
  bot.command({ name: 'private-panel', description, ephemeral: true }, () => panel);
  bot.command({ name: 'private-question', description }, () => ({ ...question, ephemeral: true }));
  bot.command({ name: 'private-wait', description }, async ({ reply, waitForClick }) => {
    const click = await waitForClick(await reply({ ...question, ephemeral: true }));
    await click?.reply('secret');
  });
  bot.button('edit-after-update', ({ update, edit }) => update('Working').then(() => edit('secret')));
  bot.button('edit-after-defer', ({ defer, edit }) => defer().then(() => edit('secret')));
  bot.button('both', async ({ reply, update }) => {
    await reply({ content: 'replied', ephemeral: true });
    await update('updated');
  });
  bot.button('upload', ({ update }) => sleep(1500).then(() => update({ files: [largeFile] })));
  bot.button('secret-update', ({ update }) => update(parse('{"content":"secret","ephemeral":true}')));
  bot.button('secret-reply', async ({ defer }) => {
    await defer({ ephemeral: true });
    return 'secret';
  });
});

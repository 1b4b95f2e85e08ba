import type {
  APIAttachment,
  APIInteraction,
  APIInteractionDataResolvedChannel,
  APIMessage,
  APIRole,
  APIUser,
  GatewayGuildMemberUpdateDispatchData,
  GatewayMessageCreateDispatchData,
} from 'discord-api-types/v10';
import { defineModule, type EventContext, type EventName } from 'shardyard';
import { expectTypeOf } from 'vitest';

const description = 'Text';

export const events = defineModule((bot) => {
  bot.on('MESSAGE_CREATE', ({ type, data, previous, redelivered, reply }) => {
    expectTypeOf(type).toEqualTypeOf<'MESSAGE_CREATE'>();
    expectTypeOf(data).toEqualTypeOf<GatewayMessageCreateDispatchData>();
    expectTypeOf(previous).toEqualTypeOf<undefined>();
    expectTypeOf(redelivered).toEqualTypeOf<boolean>();
    expectTypeOf(reply('pong')).toEqualTypeOf<Promise<APIMessage>>();
    // @ts-expect-error Only an interaction's reply can be ephemeral.
    reply({ content: 'secret', ephemeral: true });
  });
  bot.on('GUILD_MEMBER_UPDATE', (context) => {
    expectTypeOf(context.data).toEqualTypeOf<GatewayGuildMemberUpdateDispatchData>();
    expectTypeOf(context.previous?.roles).toEqualTypeOf<string[] | undefined>();
    expectTypeOf(context).not.toHaveProperty('reply');
    expectTypeOf(context).not.toHaveProperty('joined');
  });
  bot.on('GUILD_CREATE', ({ joined }) => expectTypeOf(joined).toEqualTypeOf<boolean>());
  bot.on('CHANNEL_DELETE', ({ data }) => expectTypeOf(data.id).toEqualTypeOf<string>());
  bot.on('INTERACTION_CREATE', ({ data }) => expectTypeOf(data).toExtend<APIInteraction & { locale: string }>());
  // @ts-expect-error Events have Discord's names.
  bot.on('messageCreate', () => {});
  bot.onAny((context) => {
    expectTypeOf(context.type).toEqualTypeOf<EventName>();
    if (context.type === 'TYPING_START') expectTypeOf(context.data.timestamp).toEqualTypeOf<number>();
  });
  bot.onError('MESSAGE_CREATE', ({ context }) => expectTypeOf(context).toEqualTypeOf<EventContext<'MESSAGE_CREATE'>>());
  expectTypeOf(bot.waitFor('MESSAGE_CREATE', { check: ({ content }) => content === 'yes' })).toEqualTypeOf<
    Promise<EventContext<'MESSAGE_CREATE'> | undefined>
  >();
});

export const commands = defineModule((bot) => {
  bot.command(
    {
      name: 'all',
      description,
      options: {
        text: { type: 'string', description, required: true },
        size: { type: 'string', description, required: true, choices: ['small', { name: 'Large', value: 'large' }] },
        sides: { type: 'integer', description, choices: [6, 20] },
        share: { type: 'number', description, required: false },
        flag: { type: 'boolean', description },
        who: { type: 'user', description, required: true },
        where: { type: 'channel', description },
        role: { type: 'role', description },
        either: { type: 'mentionable', description, required: true },
        file: { type: 'attachment', description },
        city: {
          type: 'string',
          description,
          required: true,
          autocomplete: async ({ value }) => {
            expectTypeOf(value).toEqualTypeOf<string>();
            return [value];
          },
        },
      },
    },
    ({ options, user }) => {
      expectTypeOf(options.text).toEqualTypeOf<string>();
      expectTypeOf(options.size).toEqualTypeOf<'small' | 'large'>();
      expectTypeOf(options.sides).toEqualTypeOf<6 | 20 | undefined>();
      expectTypeOf(options.share).toEqualTypeOf<number | undefined>();
      expectTypeOf(options.flag).toEqualTypeOf<boolean | undefined>();
      expectTypeOf(options.who).toExtend<APIUser>();
      expectTypeOf(options.who.member?.roles).toEqualTypeOf<string[] | undefined>();
      expectTypeOf(options.where).toEqualTypeOf<APIInteractionDataResolvedChannel | undefined>();
      expectTypeOf(options.role).toEqualTypeOf<APIRole | undefined>();
      expectTypeOf(options.either).toEqualTypeOf<APIRole | typeof options.who>();
      expectTypeOf(options.file).toEqualTypeOf<APIAttachment | undefined>();
      expectTypeOf(options.city).toEqualTypeOf<string>();
      expectTypeOf(options).not.toHaveProperty('other');
      expectTypeOf(user).toEqualTypeOf<APIUser>();
    },
  );
  bot.command({ name: 'none', description }, ({ options }) => void expectTypeOf<keyof typeof options>().toBeNever());
  bot
    .commandGroup({ name: 'config', description })
    .commandGroup({ name: 'log', description })
    .command(
      { name: 'set', description, options: { on: { type: 'boolean', description, required: true } } },
      (context) => {
        expectTypeOf(context.options.on).toEqualTypeOf<boolean>();
      },
    );
  // @ts-expect-error A number is not a reply.
  bot.command({ name: 'wrong', description }, () => 42);
  bot.command(
    // @ts-expect-error An integer's choices are numbers.
    { name: 'wrong', description, options: { n: { type: 'integer', description, choices: ['1'] } } },
    () => {},
  );
  bot.userCommand({ name: 'Wave' }, ({ target }) => void expectTypeOf(target).toExtend<APIUser>());
  bot.messageCommand({ name: 'Quote' }, ({ target }) => void expectTypeOf(target).toEqualTypeOf<APIMessage>());
  bot.button('poll:{id}:{answer}', ({ params }) => {
    expectTypeOf(params).toEqualTypeOf<{ readonly id: string; readonly answer: string }>();
  });
  bot.modal('form', (context) => void expectTypeOf(context).not.toHaveProperty('showModal'));
});

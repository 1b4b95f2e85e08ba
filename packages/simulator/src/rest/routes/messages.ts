import { type APIMessage, PermissionFlagsBits as Can, GatewayIntentBits, MessageType } from 'discord-api-types/v10';
import { z } from 'zod';
import { redacted } from '../../gateway/intents.ts';
import { RecentMap } from '../../records/ring.ts';
import { clearReactions, setPinned, setReaction } from '../../world/actions/messages.ts';
import { setThreadArchived } from '../../world/actions/threads.ts';
import { isEphemeral } from '../../world/messages.ts';
import { createdAt } from '../../world/snowflakes.ts';
import type { Place, World } from '../../world/world.ts';
import type { BucketName } from '../bucket-table.ts';
import { checked, invalidForm, Refusal } from '../errors.ts';
import { type MessageBody, readMessage } from '../message-body.ts';
import type { Call, Route } from '../router.ts';
import { demand, digits, messageOf, placeOf, queryId, queryLimit } from './access.ts';

const TWO_WEEKS_MS = 14 * 86_400_000;
const MESSAGES = '/channels/:channel/messages';
const bulkDelete = z.object({ messages: z.array(digits).min(2).max(100) });

/** Returns the fields that make a message a reply, if its body has a `message_reference`. */
function replyFields(world: World, { channel, state }: Place, { reference }: MessageBody): Partial<APIMessage> {
  if (!reference) return {};
  const { message_id } = reference;
  const target = world.messages.get(channel.id, message_id);
  if (!target && !world.messages.isForgotten(message_id)) {
    if (reference.fail_if_not_exists === false) return {};
    throw invalidForm({ path: ['message_reference'], message: 'Unknown message' });
  }
  return {
    type: MessageType.Reply,
    message_reference: { type: 0, message_id, channel_id: channel.id, guild_id: state?.id },
    referenced_message: target && { ...target, referenced_message: undefined },
  };
}

/**
 * The routes for messages, reactions and pins.
 * @see https://discord.com/developers/docs/resources/message
 */
export function messageRoutes(world: World): Route[] {
  const { core, messages } = world;
  const byNonce = new RecentMap<{ message: APIMessage; at: number }>(core.settings.messagesKept);
  const ageOf = (id: string): number => core.ids.unixMs() - createdAt(id);
  const shown = ({ account }: Call, { state }: Place, message: APIMessage): APIMessage =>
    !state || core.settings.privilegedIntents & GatewayIntentBits.MessageContent
      ? message
      : redacted(message, account.id);
  const exists = (call: Call): boolean =>
    messages.get(call.params.channel ?? '', call.params.message ?? '') !== undefined ||
    messages.isForgotten(call.params.message ?? '');

  function create(call: Call): APIMessage {
    const place = placeOf(world, call);
    const thread = place.channel.thread_metadata;
    demand(world, call, place, thread ? Can.SendMessagesInThreads : Can.SendMessages);
    if (place.channel.last_message_id === undefined) {
      throw new Refusal(400, 50008, 'Cannot send messages in a non-text channel');
    }
    const body = readMessage(core, call.body, call);
    const nonceKey = body.fields.nonce === undefined ? undefined : `${call.account.id}:${body.fields.nonce}`;
    const earlier = nonceKey && body.enforceNonce ? byNonce.get(nonceKey) : undefined;
    if (earlier && core.clock.now() - earlier.at < core.settings.nonceWindowMs) {
      core.stats.nonceRepeats++;
      return earlier.message;
    }
    Object.assign(body.fields, replyFields(world, place, body));
    if (thread?.locked) demand(world, call, place, Can.ManageThreads);
    if (thread?.archived) setThreadArchived(world, place.channel.id, false);
    const message = messages.create(thread ? world.place(place.channel.id) : place, call.account.user, body);
    if (nonceKey) byNonce.set(nonceKey, { message, at: core.clock.now() });
    return message;
  }

  function list(call: Call): APIMessage[] {
    const place = placeOf(world, call, Can.ReadMessageHistory);
    const [before, after] = [queryId(call, 'before'), queryId(call, 'after')];
    const limit = queryLimit(call, 50, 100);
    const matching = messages
      .list(place.channel.id)
      .filter((one) => !isEphemeral(one) && BigInt(one.id) > (after ?? -1n) && BigInt(one.id) < (before ?? 2n ** 64n));
    const page = after === undefined ? matching.slice(-limit) : matching.slice(0, limit);
    return page.reverse().map((message) => shown(call, place, message));
  }

  function edit(call: Call): APIMessage {
    const place = placeOf(world, call);
    const before = messageOf(world, call);
    if (before.author.id !== call.account.id) {
      throw new Refusal(403, 50005, 'Cannot edit a message authored by another user');
    }
    return messages.update(place, before, readMessage(core, call.body, { files: call.files, before }));
  }

  function remove(call: Call): void {
    const place = placeOf(world, call);
    const id = call.params.message ?? '';
    const own = !messages.isForgotten(id) && messageOf(world, call).author.id === call.account.id;
    if (!own) demand(world, call, place, Can.ManageMessages);
    messages.delete(place, id);
  }

  /**
   * Deletes 2 to 100 messages, none of which may be older than two weeks.
   * @see https://discord.com/developers/docs/resources/message#bulk-delete-messages
   */
  function removeMany(call: Call): void {
    const place = placeOf(world, call, Can.ManageMessages);
    const ids = checked(bulkDelete, call.body).messages;
    if (new Set(ids).size < ids.length) throw invalidForm({ path: ['messages'], message: 'Ids must be distinct.' });
    if (ids.some((id) => ageOf(id) > TWO_WEEKS_MS)) {
      throw new Refusal(400, 50034, 'You can only bulk delete messages that are under 14 days old.');
    }
    messages.delete(place, ids);
  }

  /** Picks the bucket for Delete Message. Library authors report that Discord's limit depends on the message's age. */
  function deleteBucket(call: Call): BucketName {
    const ageMs = exists(call) ? ageOf(call.params.message ?? '') : 0;
    if (ageMs < 10_000) return 'deleteNewMessage';
    return ageMs <= TWO_WEEKS_MS ? 'deleteMessage' : 'deleteOldMessage';
  }

  const reaction = (on: string, needed: bigint, act: (call: Call, channel: string, id: string) => void): Route => ({
    on: on.replace(' ', ` ${MESSAGES}/:message/reactions`),
    bucket: 'reactions',
    handle(call) {
      const { channel } = placeOf(world, call, needed);
      if (!messages.isForgotten(call.params.message ?? '')) act(call, channel.id, messageOf(world, call).id);
    },
  });
  const react = (present: boolean) => (call: Call, channelId: string, messageId: string) => {
    const { emoji = '', user = call.account.id } = call.params;
    if (!setReaction(world, channelId, messageId, emoji, user, present)) {
      throw new Refusal(400, 30010, 'Maximum number of reactions reached (20)');
    }
  };
  const pin = (on: string, pinned: boolean): Route => ({
    on,
    handle: (call) =>
      setPinned(world, placeOf(world, call, Can.PinMessages).channel.id, messageOf(world, call).id, pinned),
  });

  return [
    { on: `POST ${MESSAGES}`, bucket: 'createMessage', handle: create },
    { on: `GET ${MESSAGES}`, bucket: 'readMessages', handle: list },
    {
      on: `GET ${MESSAGES}/:message`,
      bucket: 'readMessages',
      handle: (call) => shown(call, placeOf(world, call, Can.ReadMessageHistory), messageOf(world, call)),
    },
    { on: `PATCH ${MESSAGES}/:message`, bucket: 'editMessage', handle: edit },
    { on: `DELETE ${MESSAGES}/:message`, bucket: deleteBucket, handle: remove },
    { on: `POST ${MESSAGES}/bulk-delete`, bucket: 'bulkDelete', handle: removeMany },
    reaction('PUT /:emoji/@me', Can.AddReactions, react(true)),
    reaction('DELETE /:emoji/@me', 0n, react(false)),
    reaction('DELETE /:emoji/:user', Can.ManageMessages, react(false)),
    reaction('DELETE /:emoji', Can.ManageMessages, (call, at, id) => clearReactions(world, at, id, call.params.emoji)),
    reaction('DELETE ', Can.ManageMessages, (_, channelId, id) => clearReactions(world, channelId, id)),
    pin(`PUT ${MESSAGES}/pins/:message`, true),
    pin(`DELETE ${MESSAGES}/pins/:message`, false),
    pin('PUT /channels/:channel/pins/:message', true),
    pin('DELETE /channels/:channel/pins/:message', false),
    {
      on: `GET ${MESSAGES}/pins`,
      handle(call) {
        const place = placeOf(world, call, Can.ReadMessageHistory);
        const pinned = messages.list(place.channel.id).filter((message) => message.pinned);
        const items = pinned.map((message) => ({ pinned_at: message.timestamp, message: shown(call, place, message) }));
        return { items, has_more: false };
      },
    },
    { on: 'POST /channels/:channel/typing', handle: (call) => void placeOf(world, call) },
  ];
}

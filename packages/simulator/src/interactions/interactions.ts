import { type APIInteraction, MessageFlags } from 'discord-api-types/v10';
import type { Json } from '../core.ts';
import { RecentMap } from '../records/ring.ts';
import { found, Refusal } from '../rest/errors.ts';
import type { Call } from '../rest/router.ts';
import { isEphemeral } from '../world/messages.ts';
import { permissionsOf } from '../world/permissions.ts';
import type { Place, World } from '../world/world.ts';
import { Exchange } from './exchange.ts';

/**
 * Starts interactions, finds them by token, and enforces Discord's deadlines for the first response and for follow-ups.
 * @see https://discord.com/developers/docs/interactions/receiving-and-responding
 */
export class Interactions {
  readonly #world: World;
  readonly #byToken: RecentMap<Exchange>;

  constructor(world: World) {
    this.#world = world;
    this.#byToken = new RecentMap(world.core.settings.messagesKept);
  }

  /** Sends INTERACTION_CREATE. `fields` has the interaction's `type` and `data`, and may replace any other field. */
  start(place: Place, userId: string, fields: Json): Exchange {
    const world = this.#world;
    const { ids, accounts, settings } = world.core;
    const { state, channel } = place;
    const id = ids.next();
    const permissions = (of: string): string => String(state ? permissionsOf(state, of, channel, ids.unixMs()) : 0n);
    const origin = state
      ? {
          guild_id: state.id,
          guild: { id: state.id, locale: state.guild.preferred_locale, features: state.guild.features },
          guild_locale: state.guild.preferred_locale,
          member: { ...state.members.get(userId), permissions: permissions(userId) },
        }
      : { user: world.user(userId) };
    const payload = {
      id,
      application_id: accounts.main.id,
      token: Buffer.from(`interaction:${id}:${accounts.secret(86)}${accounts.secret(42)}`).toString('base64url'),
      version: 1,
      channel_id: channel.id,
      channel: { ...channel, permission_overwrites: undefined, permissions: state && permissions(userId) },
      app_permissions: permissions(accounts.main.id),
      locale: 'en-US',
      entitlements: [],
      authorizing_integration_owners: { 0: state?.id ?? '0' },
      context: state ? 0 : 1,
      attachment_size_limit: settings.maxFileBytes,
      ...origin,
      ...fields,
    } as unknown as APIInteraction;
    const exchange = new Exchange(world, place, payload);
    this.#byToken.set(payload.token, exchange);
    world.emit(state, 'INTERACTION_CREATE', payload);
    return exchange;
  }

  /**
   * Handles the callback route. It returns a response body only if `withResponse` is true.
   * @see https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
   */
  callback(call: Call, withResponse: boolean): object | undefined {
    const { clock, settings, violations } = this.#world.core;
    const named = this.#byToken.get(call.params.token ?? '');
    const exchange = found(named?.id === call.params.interaction ? named : undefined, 'interaction');
    if (exchange.first) {
      violations.add('interaction-answered-twice', `interaction ${exchange.id}`);
      throw new Refusal(400, 40060, 'Interaction has already been acknowledged.');
    }
    const ageMs = clock.now() - exchange.createdAt;
    if (ageMs > settings.interactionDeadlineMs) {
      violations.add('interaction-late', `interaction ${exchange.id} was answered after ${Math.round(ageMs)} ms`);
      throw new Refusal(404, 10062, 'Unknown interaction');
    }
    const message = exchange.respond(call);
    if (!withResponse) return undefined;
    return {
      interaction: {
        id: exchange.id,
        type: exchange.payload.type,
        response_message_id: message?.id,
        response_message_loading: message && ((message.flags ?? 0) & MessageFlags.Loading) !== 0,
        response_message_ephemeral: message && isEphemeral(message),
      },
      resource: { type: (call.body as Json).type, message },
    };
  }

  /**
   * Finds the interaction that a webhook route names. Such a route works only after the first response and until the
   * token expires.
   */
  acknowledged({ params }: Call): Exchange {
    const { clock, settings } = this.#world.core;
    const exchange = this.#byToken.get(params.token ?? '');
    const live = exchange && clock.now() - exchange.createdAt <= settings.interactionTokenMs;
    if (!live || exchange.payload.application_id !== params.webhook) {
      throw new Refusal(401, 50027, 'Invalid Webhook Token');
    }
    return found(exchange.first && exchange, 'Webhook');
  }
}

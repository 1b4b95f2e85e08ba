import { type APIInteraction, InteractionContextType, MessageFlags } from 'discord-api-types/v10';
import type { Json } from '../core.ts';
import { RecentMap } from '../records/recent-map.ts';
import { ApiError, orNotFound } from '../rest/errors.ts';
import type { RouteRequest } from '../rest/router.ts';
import type { ChannelLocation } from '../world/guild-state.ts';
import { isEphemeral } from '../world/messages.ts';
import { permissionsOf } from '../world/permissions.ts';
import type { World } from '../world/world.ts';
import { InteractionState } from './interaction-state.ts';

/**
 * Starts interactions, finds them by token, and enforces Discord's deadlines for the first response and for follow-ups.
 * @see https://discord.com/developers/docs/interactions/receiving-and-responding
 */
export class Interactions {
  readonly #world: World;
  readonly #byToken: RecentMap<InteractionState>;

  constructor(world: World) {
    this.#world = world;
    this.#byToken = new RecentMap(world.core.settings.messagesKept);
  }

  /** Sends INTERACTION_CREATE. `fields` has the interaction's `type` and `data`, and may replace any other field. */
  start(location: ChannelLocation, userId: string, fields: Json): InteractionState {
    const world = this.#world;
    const { ids, accounts, settings } = world.core;
    const { state: guildState, channel } = location;
    const id = ids.next();
    const permissions = (memberId: string): string =>
      String(guildState ? permissionsOf(guildState, memberId, channel, ids.unixMs()) : 0n);
    const origin = guildState
      ? {
          guild_id: guildState.id,
          guild: { id: guildState.id, locale: guildState.guild.preferred_locale, features: guildState.guild.features },
          guild_locale: guildState.guild.preferred_locale,
          member: { ...guildState.members.get(userId), permissions: permissions(userId) },
        }
      : { user: world.user(userId) };
    const payload = {
      id,
      application_id: accounts.main.id,
      token: Buffer.from(`interaction:${id}:${accounts.secret(86)}${accounts.secret(42)}`).toString('base64url'),
      version: 1,
      channel_id: channel.id,
      channel: { ...channel, permission_overwrites: undefined, permissions: guildState && permissions(userId) },
      app_permissions: permissions(accounts.main.id),
      locale: 'en-US',
      entitlements: [],
      authorizing_integration_owners: { 0: guildState?.id ?? '0' },
      context: guildState ? InteractionContextType.Guild : InteractionContextType.BotDM,
      attachment_size_limit: settings.maxFileBytes,
      ...origin,
      ...fields,
    } as unknown as APIInteraction;
    const interaction = new InteractionState(world, location, payload);
    this.#byToken.set(payload.token, interaction);
    if (!settings.interactionsEndpointUrl) world.emitEvent(guildState, 'INTERACTION_CREATE', payload);
    return interaction;
  }

  /**
   * Handles the callback route. It returns a response body only if `withResponse` is true.
   * @see https://discord.com/developers/docs/interactions/receiving-and-responding#create-interaction-response
   */
  callback(request: RouteRequest, withResponse: boolean): object | undefined {
    const { clock, settings, violations } = this.#world.core;
    const byToken = this.#byToken.get(request.params.token ?? '');
    const interaction = orNotFound(byToken?.id === request.params.interaction ? byToken : undefined, 'interaction');
    if (interaction.firstResponse) {
      violations.add('interaction-answered-twice', `interaction ${interaction.id}`);
      throw new ApiError(400, 40060, 'Interaction has already been acknowledged.');
    }
    const ageMs = clock.now() - interaction.createdAt;
    if (ageMs > settings.interactionDeadlineMs) {
      violations.add('interaction-late', `interaction ${interaction.id} was answered after ${Math.round(ageMs)} ms`);
      throw new ApiError(404, 10062, 'Unknown interaction');
    }
    const message = interaction.respond(request);
    if (!withResponse) return undefined;
    return {
      interaction: {
        id: interaction.id,
        type: interaction.payload.type,
        response_message_id: message?.id,
        response_message_loading: message && ((message.flags ?? 0) & MessageFlags.Loading) !== 0,
        response_message_ephemeral: message && isEphemeral(message),
      },
      resource: { type: (request.body as Json).type, message },
    };
  }

  /**
   * Finds the interaction that a webhook route names. Such a route works only after the first response and until the
   * token expires.
   */
  requireAcknowledged({ params }: RouteRequest): InteractionState {
    const { clock, settings } = this.#world.core;
    const interaction = this.#byToken.get(params.token ?? '');
    const isTokenValid = interaction && clock.now() - interaction.createdAt <= settings.interactionTokenMs;
    if (!isTokenValid || interaction.payload.application_id !== params.webhook) {
      throw new ApiError(401, 50027, 'Invalid Webhook Token');
    }
    // Discord answers Unknown Webhook until the interaction has its first response.
    return orNotFound(interaction.firstResponse ? interaction : undefined, 'Webhook');
  }
}

import {
  type APIMessage,
  type APIMessagePin,
  AuditLogEvent,
  PermissionFlagsBits as Permission,
} from 'discord-api-types/v10';
import { setPinned } from '../../world/actions/messages.ts';
import type { World } from '../../world/world.ts';
import { ApiError } from '../errors.ts';
import type { Route, RouteRequest } from '../router.ts';
import {
  asSeenByCaller,
  audit,
  queryLimit,
  queryTime,
  requireChannel,
  requireMessage,
  requireUnarchived,
} from './request-helpers.ts';

const MAX_PINS = 250;
const MAX_PAGE_SIZE = 50;

/**
 * The routes for pinned messages, at their current paths and at the deprecated ones.
 * @see https://discord.com/developers/docs/resources/message#get-channel-pins
 */
export function pinRoutes(world: World): Route[] {
  /** Newest first. A bot that may not read the history gets an empty list, and no error. */
  function pinsOf(request: RouteRequest): APIMessagePin[] {
    const location = requireChannel(world, request);
    const { state: guildState, channel } = location;
    const mayRead =
      !guildState || world.permissions(guildState.id, request.account.id, channel.id) & Permission.ReadMessageHistory;
    const pins = mayRead ? world.messages.pins(channel.id) : [];
    return pins.map((pin) => ({ ...pin, message: asSeenByCaller(world, request, location, pin.message) }));
  }

  function page(request: RouteRequest): object {
    const before = queryTime(request, 'before') ?? Infinity;
    const limit = queryLimit(request, MAX_PAGE_SIZE, MAX_PAGE_SIZE);
    const older = pinsOf(request).filter(({ pinned_at }) => Date.parse(pinned_at) < before);
    return { items: older.slice(0, limit), has_more: older.length > limit };
  }

  function change(request: RouteRequest, pinned: boolean): void {
    const location = requireChannel(world, request, Permission.PinMessages);
    const message = requireMessage(world, request);
    const { id: message_id, channel_id } = message;
    const guild_id = location.state?.id;
    requireUnarchived(location);
    if (message.pinned === pinned) return;
    if (pinned && world.messages.pins(channel_id).length >= MAX_PINS) {
      throw new ApiError(400, 30003, `Maximum number of pins reached (${MAX_PINS})`);
    }
    setPinned(world, channel_id, message_id, pinned);
    if (!guild_id) return;
    const details = { targetId: message.author.id, options: { channel_id, message_id } };
    audit(world, request, guild_id, pinned ? AuditLogEvent.MessagePin : AuditLogEvent.MessageUnpin, details);
  }

  return [
    { on: 'GET /channels/:channel/messages/pins', handle: page },
    {
      on: 'GET /channels/:channel/pins',
      handle: (request): APIMessage[] =>
        pinsOf(request)
          .slice(0, MAX_PAGE_SIZE)
          .map(({ message }) => message),
    },
    ...['/channels/:channel/messages/pins/:message', '/channels/:channel/pins/:message'].flatMap((path): Route[] => [
      { on: `PUT ${path}`, handle: (request) => change(request, true) },
      { on: `DELETE ${path}`, handle: (request) => change(request, false) },
    ]),
  ];
}

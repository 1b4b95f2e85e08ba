import { isJsonObject } from '../../core.ts';
import type { Gateway } from '../../gateway/gateway.ts';
import { seededUserId } from '../../world/snowflakes.ts';
import { orNotFound } from '../errors.ts';
import type { Route, RouteRequest } from '../router.ts';
import { queryId, queryLimit } from './request-helpers.ts';

/** The routes for the gateway's address, the application and users. */
export function identityRoutes(gateway: Gateway): Route[] {
  const { world } = gateway;
  const application = ({ account }: RouteRequest): object => ({
    id: account.id,
    name: account.user.username,
    icon: null,
    description: '',
    bot: account.user,
    bot_public: true,
    bot_require_code_grant: false,
    owner: world.user(seededUserId(0)),
    team: null,
    verify_key: '0'.repeat(64),
    flags: gateway.applicationFlags,
    approximate_guild_count: world.guildIds.length,
    interactions_endpoint_url: world.core.settings.interactionsEndpointUrl ?? null,
    integration_types_config: { 0: {} },
  });
  const ownGuilds = (request: RouteRequest): object[] => {
    const after = queryId(request, 'after') ?? 0n;
    const page = world.guildIds.filter((id) => BigInt(id) > after).slice(0, queryLimit(request, 200, 200));
    return page.map((id) => {
      const { name, icon, features } = world.peekGuild(id)?.guild ?? {};
      return { id, name, icon, features, owner: false };
    });
  };
  const openDm = ({ body }: RouteRequest): object => {
    const recipient = world.findUser(isJsonObject(body) ? String(body.recipient_id) : '');
    return world.dmChannel(orNotFound(recipient, 'User').id);
  };
  return [
    { on: 'GET /gateway', auth: 'none', bucket: 'none', handle: () => ({ url: gateway.url }) },
    {
      on: 'GET /gateway/bot',
      handle: () => ({
        url: gateway.url,
        shards: gateway.recommendedShards,
        session_start_limit: gateway.identifyLimits.describe(),
      }),
    },
    { on: 'GET /applications/@me', handle: application },
    { on: 'GET /oauth2/applications/@me', handle: application },
    { on: 'GET /users/@me', auth: 'bot-or-bearer', handle: ({ account }) => account.user },
    { on: 'GET /users/@me/guilds', auth: 'bot-or-bearer', handle: ownGuilds },
    { on: 'POST /users/@me/channels', handle: openDm },
    { on: 'GET /users/:user', handle: ({ params }) => orNotFound(world.findUser(params.user ?? ''), 'User') },
  ];
}

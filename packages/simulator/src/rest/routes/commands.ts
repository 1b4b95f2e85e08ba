import { isJsonObject } from '../../core.ts';
import type { Command } from '../../interactions/command-rules.ts';
import type { CommandScope, Commands } from '../../interactions/commands.ts';
import { without } from '../../world/payloads.ts';
import type { World } from '../../world/world.ts';
import { missingAccess, orNotFound } from '../errors.ts';
import { Reply, type Route, type RouteRequest } from '../router.ts';
import { queryFlag } from './request-helpers.ts';

function unlocalized(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(unlocalized);
  if (!isJsonObject(value)) return value;
  const fields = Object.entries(without(value, 'name_localizations', 'description_localizations'));
  return Object.fromEntries(fields.map(([key, field]) => [key, unlocalized(field)]));
}

/**
 * The routes that manage application commands, both global and per guild.
 * @see https://discord.com/developers/docs/interactions/application-commands
 */
export function commandRoutes(world: World, commands: Commands): Route[] {
  const commandOf = (scope: CommandScope, { params }: RouteRequest): Command =>
    orNotFound(
      scope.list().find(({ id }) => id === params.command),
      'application command',
    );

  return ['/applications/:application/commands', '/applications/:application/guilds/:guild/commands'].flatMap(
    (base) => {
      const route = (
        method: string,
        subpath: string,
        handle: (scope: CommandScope, request: RouteRequest) => unknown,
      ): Route => ({
        on: `${method} ${base}${subpath}`,
        bucket: method === 'GET' ? 'default' : 'commands',
        handle(request) {
          const { application, guild } = request.params;
          if (application !== request.account.id || (guild && !world.hasGuild(guild))) throw missingAccess();
          return handle(commands.scope(guild, application), request);
        },
      });
      return [
        route('GET', '', (scope, request) =>
          queryFlag(request, 'with_localizations') ? scope.list() : unlocalized(scope.list()),
        ),
        route('PUT', '', (scope, { body }) => scope.overwrite(body)),
        route('POST', '', (scope, { body }) => {
          const count = scope.list().length;
          const command = scope.upsert(body);
          return new Reply(scope.list().length > count ? 201 : 200, command);
        }),
        route('GET', '/:command', commandOf),
        route('PATCH', '/:command', (scope, request) => scope.edit(commandOf(scope, request), request.body)),
        route('DELETE', '/:command', (scope, request) => scope.delete(commandOf(scope, request))),
      ];
    },
  );
}

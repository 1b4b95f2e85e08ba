import type * as Discordeno from '@discordeno/types';
import type { BigString, Camelize } from '@discordeno/types';
import type * as Api from 'discord-api-types/v10';
import { keepAsList } from '../casing.ts';
import { toImageData } from '../image-data.ts';
import type { PermissionsInput } from '../permission-names.ts';
import { withQuery } from '../query.ts';
import type { RequestOptions, Requests } from '../requests.ts';

type Application = Camelize<Discordeno.DiscordApplication>;
type User = Camelize<Discordeno.DiscordUser>;
type Command = Camelize<Discordeno.DiscordApplicationCommand>;
type RoleConnectionMetadata = Camelize<Api.APIApplicationRoleConnectionMetadata>;
type AsUser = { bearerToken: string };
type Localized = { withLocalizations?: boolean };

type WithPermissions<Options> = Omit<Options, 'defaultMemberPermissions'> & {
  defaultMemberPermissions?: PermissionsInput | null;
};
type CommandInput =
  | WithPermissions<Discordeno.CreateSlashApplicationCommand>
  | WithPermissions<Discordeno.CreateContextApplicationCommand>
  | { toJSON(): { readonly name: string } };

/** Discordeno sends these correctly. They are declared again so that they take builders and every permission name. */
export interface CommandMethods {
  createGlobalApplicationCommand: (command: CommandInput, options?: AsUser) => Promise<Command>;
  createGuildApplicationCommand: (command: CommandInput, guildId: BigString, options?: AsUser) => Promise<Command>;
  editGlobalApplicationCommand: (commandId: BigString, command: CommandInput) => Promise<Command>;
  editGuildApplicationCommand: (commandId: BigString, guildId: BigString, command: CommandInput) => Promise<Command>;
  /** Replaces all global commands. */
  upsertGlobalApplicationCommands: (commands: readonly CommandInput[], options?: AsUser) => Promise<Command[]>;
  /** Replaces all of a guild's commands. */
  upsertGuildApplicationCommands: (
    guildId: BigString,
    commands: readonly CommandInput[],
    options?: AsUser,
  ) => Promise<Command[]>;
}

export interface ApplicationMethods {
  getGlobalApplicationCommands: (options?: Localized) => Promise<Command[]>;
  getGuildApplicationCommands: (guildId: BigString, options?: Localized) => Promise<Command[]>;
  /** Sets who may use a command. Discord takes this only with a user's token. */
  editApplicationCommandPermissions: (
    guildId: BigString,
    commandId: BigString,
    bearerToken: string,
    permissions: Camelize<Discordeno.DiscordApplicationCommandPermissions>[],
  ) => Promise<Camelize<Discordeno.DiscordGuildApplicationCommandPermissions>>;
  editApplicationInfo: (
    options: Partial<Omit<Discordeno.EditApplication, 'integrationTypesConfig'>> & {
      interactionsEndpointUrl?: string | null;
      integrationTypesConfig?:
        | Partial<Record<Api.ApplicationIntegrationType, Camelize<Api.APIApplicationIntegrationTypeConfiguration>>>
        | Discordeno.EditApplication['integrationTypesConfig'];
    },
  ) => Promise<Application>;
  /** Gets the fields that guilds can require for a linked role. */
  getRoleConnectionMetadata: () => Promise<RoleConnectionMetadata[]>;
  /** Replaces the fields that guilds can require for a linked role. */
  editRoleConnectionMetadata: (records: readonly RoleConnectionMetadata[]) => Promise<RoleConnectionMetadata[]>;
  deleteUserApplicationRoleConnection: (bearerToken: string, applicationId: BigString) => Promise<void>;
  listEntitlements: (
    applicationId: BigString,
    options?: Discordeno.GetEntitlements,
  ) => Promise<Camelize<Discordeno.DiscordEntitlement>[]>;
  /** Discord needs `userId` when a bot asks. */
  getSubscription: (
    skuId: BigString,
    subscriptionId: BigString,
    options?: { userId?: BigString },
  ) => Promise<Camelize<Discordeno.DiscordSubscription>>;
  /** Gets the bot's own user. `getCurrentUser` gets the user of an OAuth token. */
  getBotUser: () => Promise<User>;
  /** Each image is a data URI, a URL that this process downloads, or null to remove it. */
  editBotProfile: (options: {
    username?: string;
    botAvatarURL?: string | null;
    botBannerURL?: string | null;
  }) => Promise<User>;
  /** Gets an OAuth token. */
  exchangeToken: (
    clientId: BigString,
    clientSecret: string,
    grant: Camelize<Discordeno.DiscordTokenExchange>,
  ) => Promise<Camelize<Discordeno.DiscordAccessTokenResponse>>;
}

const asUser = (bearerToken: string): RequestOptions => ({ headers: { authorization: `Bearer ${bearerToken}` } });

export function applicationMethods(rest: Requests): ApplicationMethods {
  // The id may be set after the client is created.
  const application = (): string => `/applications/${rest.applicationId}`;
  return {
    getGlobalApplicationCommands: (options) => rest.get(withQuery(`${application()}/commands`, options)),
    getGuildApplicationCommands: (guildId, options) =>
      rest.get(withQuery(`${application()}/guilds/${guildId}/commands`, options)),
    editApplicationCommandPermissions: (guildId, commandId, bearerToken, permissions) =>
      rest.put(`${application()}/guilds/${guildId}/commands/${commandId}/permissions`, {
        body: { permissions: keepAsList(permissions) },
        ...asUser(bearerToken),
      }),
    // Discordeno misspells the option for the URL.
    editApplicationInfo: async ({ interactionEndpointUrl, ...fields }) =>
      rest.patch('/applications/@me', { body: { interactionsEndpointUrl: interactionEndpointUrl, ...fields } }),
    getRoleConnectionMetadata: () => rest.get(`${application()}/role-connections/metadata`),
    editRoleConnectionMetadata: (body) => rest.put(`${application()}/role-connections/metadata`, { body }),
    deleteUserApplicationRoleConnection: (bearerToken, applicationId) =>
      rest.delete(`/users/@me/applications/${applicationId}/role-connection`, asUser(bearerToken)),
    listEntitlements: async (applicationId, options) =>
      rest.get(
        withQuery(`/applications/${applicationId}/entitlements`, {
          ...options,
          skuIds: options?.skuIds?.join(',') || undefined,
        }),
      ),
    getSubscription: (skuId, subscriptionId, options) =>
      rest.get(withQuery(`/skus/${skuId}/subscriptions/${subscriptionId}`, options)),
    getBotUser: () => rest.get('/users/@me'),
    async editBotProfile({ username, botAvatarURL, botBannerURL }) {
      const [avatar, banner] = await Promise.all([botAvatarURL, botBannerURL].map(toImageData));
      return rest.patch('/users/@me', { body: { username: username?.trim(), avatar, banner } });
    },
    exchangeToken: async (clientId, clientSecret, grant) =>
      rest.post('/oauth2/token', {
        // Discordeno writes the joined scopes into the caller's object, which then fails when it is used again.
        body: 'scope' in grant ? { ...grant, scope: [grant.scope].flat().join(' ') } : grant,
        headers: {
          'content-type': 'application/x-www-form-urlencoded',
          authorization: `Basic ${Buffer.from(`${clientId}:${clientSecret}`).toString('base64')}`,
        },
        unauthorized: true,
      }),
  };
}

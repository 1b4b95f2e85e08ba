import type * as Discordeno from '@discordeno/types';
import type { BigString, Camelize } from '@discordeno/types';
import type * as Api from 'discord-api-types/v10';
import { readFiles, type Upload, type UploadFile } from '../files.ts';
import type { PermissionsInput } from '../permission-names.ts';
import { withQuery } from '../query.ts';
import type { Requests } from '../requests.ts';

type Role = Camelize<Discordeno.DiscordRole>;
type RoleInput = Omit<Discordeno.EditGuildRole, 'permissions'> & {
  permissions?: PermissionsInput;
  colors?: Partial<Camelize<Api.APIRoleColors>>;
};
type ScheduledEvent = Camelize<Discordeno.DiscordScheduledEvent>;
type Template = Camelize<Discordeno.DiscordTemplate>;

export interface GuildMethods {
  createRole: (guildId: BigString, options: RoleInput, reason?: string) => Promise<Role>;
  editRole: (guildId: BigString, roleId: BigString, options: RoleInput, reason?: string) => Promise<Role>;
  /** Gets the number of members by role id, for every role but @everyone. */
  getRoleMemberCounts: (guildId: BigString) => Promise<Record<string, number>>;
  /** Gets a page of the audit log. */
  getAuditLog: (
    guildId: BigString,
    options?: Omit<Discordeno.GetGuildAuditLog, 'actionType'> & {
      actionType?: Discordeno.AuditLogEvents | Api.AuditLogEvent;
      targetId?: BigString;
    },
  ) => Promise<Camelize<Discordeno.DiscordAuditLog>>;
  /** Pauses invites or direct messages for up to 24 hours. Null ends a pause. */
  editIncidentActions: (
    guildId: BigString,
    options: Camelize<Api.RESTPutAPIGuildIncidentActionsJSONBody>,
  ) => Promise<Camelize<Api.RESTPutAPIGuildIncidentActionsResult>>;
  editWelcomeScreen: (
    guildId: BigString,
    options: Camelize<Discordeno.DiscordModifyGuildWelcomeScreen> & {
      welcomeChannels?: Camelize<Discordeno.DiscordWelcomeScreenChannel>[] | null;
    },
    reason?: string,
  ) => Promise<Camelize<Discordeno.DiscordWelcomeScreen>>;
  editGuildOnboarding: (
    guildId: BigString,
    options: Partial<Discordeno.EditGuildOnboarding>,
    reason?: string,
  ) => Promise<Camelize<Discordeno.DiscordGuildOnboarding>>;
  /** Gets the guild's widget as a PNG. */
  getWidgetImage: (guildId: BigString, options?: Discordeno.GetGuildWidgetImageQuery) => Promise<Buffer>;
  createGuildSticker: (
    guildId: BigString,
    options: Omit<Discordeno.CreateGuildStickerOptions, 'file'> & { file: UploadFile },
    reason?: string,
  ) => Promise<Camelize<Discordeno.DiscordSticker>>;
  /** Updates a template to the guild as it is now. A guild has at most one, which is found if `code` is left out. */
  syncGuildTemplate: (guildId: BigString, code?: string) => Promise<Template>;
  createScheduledEvent: (
    guildId: BigString,
    options: Discordeno.CreateScheduledEvent,
    reason?: string,
  ) => Promise<ScheduledEvent>;
  editScheduledEvent: (
    guildId: BigString,
    eventId: BigString,
    options: Partial<Discordeno.EditScheduledEvent>,
    reason?: string,
  ) => Promise<ScheduledEvent>;
  getScheduledEvent: (
    guildId: BigString,
    eventId: BigString,
    options?: Discordeno.GetScheduledEvents,
  ) => Promise<ScheduledEvent>;
  /** Plays a sound in the voice channel that the bot is in. */
  sendSoundboardSound: (channelId: BigString, options: Discordeno.SendSoundboardSound) => Promise<void>;
  modifyGuildSoundboardSound: (
    guildId: BigString,
    soundId: BigString,
    options: Partial<Discordeno.ModifyGuildSoundboardSound>,
    reason?: string,
  ) => Promise<Camelize<Discordeno.DiscordSoundboardSound>>;
  /** @deprecated Discord has removed this route, so the call throws. */
  createGuild: (options: Discordeno.CreateGuild) => Promise<Camelize<Discordeno.DiscordGuild>>;
  /** @deprecated Discord has removed this route, so the call throws. */
  createGuildFromTemplate: (
    code: string,
    options: Discordeno.CreateGuildFromTemplate,
  ) => Promise<Camelize<Discordeno.DiscordGuild>>;
  /** @deprecated Discord has removed this route, so the call throws. */
  deleteGuild: (guildId: BigString) => Promise<void>;
  /** @deprecated Discord has removed this route, so the call throws. */
  editGuildMfaLevel: (guildId: BigString, level: Discordeno.MfaLevels, reason?: string) => Promise<void>;
}

/** Discord requires a privacy level, and this is the only one. */
const GUILD_ONLY = 2;

/** Discord reads an event's location from its metadata. */
const withLocation = ({ location, ...fields }: { location?: string }): object =>
  location === undefined ? fields : { ...fields, entityMetadata: { location } };

/** Discord returns the emoji of an onboarding option as an object, but reads it only from three separate fields. */
const withEmojiFields = ({ emoji, ...fields }: Camelize<Discordeno.DiscordGuildOnboardingPromptOption>): object => ({
  emojiId: emoji?.id,
  emojiName: emoji?.name,
  emojiAnimated: emoji?.animated,
  ...fields,
});

const removedRoute = (name: string) => async (): Promise<never> => {
  throw new Error(`Discord has removed the route of ${name}, because a bot can no longer own a guild.`);
};

export const guildMethods = (rest: Requests): GuildMethods => ({
  createRole: (guildId, body, reason) => rest.post(`/guilds/${guildId}/roles`, { body, reason }),
  editRole: (guildId, roleId, body, reason) => rest.patch(`/guilds/${guildId}/roles/${roleId}`, { body, reason }),
  getRoleMemberCounts: (guildId) => rest.makeRequest('GET', `/guilds/${guildId}/roles/member-counts`),
  getAuditLog: (guildId, options) => rest.get(withQuery(`/guilds/${guildId}/audit-logs`, options)),
  editIncidentActions: (guildId, body) => rest.put(`/guilds/${guildId}/incident-actions`, { body }),
  // Discordeno gives the list of channels a wrong name.
  editWelcomeScreen: async (guildId, { welcomeScreen, ...fields }, reason) =>
    rest.patch(`/guilds/${guildId}/welcome-screen`, { body: { welcomeChannels: welcomeScreen, ...fields }, reason }),
  async editGuildOnboarding(guildId, options, reason) {
    const prompts = options.prompts?.map((prompt) => ({ ...prompt, options: prompt.options.map(withEmojiFields) }));
    return rest.put(`/guilds/${guildId}/onboarding`, { body: { ...options, prompts }, reason });
  },
  getWidgetImage: (guildId, options) => rest.makeRequest('GET', withQuery(`/guilds/${guildId}/widget.png`, options)),
  async createGuildSticker(guildId, { file, name, description = '', tags }, reason) {
    const [upload] = (await readFiles([file])) as [Upload];
    const body = new FormData();
    body.append('file', upload.blob, upload.name);
    for (const [field, value] of Object.entries({ name, description, tags })) if (value) body.append(field, value);
    return rest.post(`/guilds/${guildId}/stickers`, { body, reason });
  },
  async syncGuildTemplate(guildId, code) {
    const path = `/guilds/${guildId}/templates`;
    code ??= (await rest.makeRequest<Template[]>('GET', path))[0]?.code;
    if (code === undefined) throw new Error(`The guild ${guildId} has no template. Call createGuildTemplate first.`);
    return rest.put(`${path}/${encodeURIComponent(code)}`);
  },
  createScheduledEvent: async (guildId, options, reason) =>
    rest.post(`/guilds/${guildId}/scheduled-events`, {
      body: { privacyLevel: GUILD_ONLY, ...withLocation(options) },
      reason,
    }),
  editScheduledEvent: async (guildId, eventId, options, reason) =>
    rest.patch(`/guilds/${guildId}/scheduled-events/${eventId}`, { body: withLocation(options), reason }),
  getScheduledEvent: (guildId, eventId, options) =>
    rest.get(withQuery(`/guilds/${guildId}/scheduled-events/${eventId}`, options)),
  sendSoundboardSound: (channelId, body) => rest.post(`/channels/${channelId}/send-soundboard-sound`, { body }),
  modifyGuildSoundboardSound: (guildId, soundId, body, reason) =>
    rest.patch(`/guilds/${guildId}/soundboard-sounds/${soundId}`, { body, reason }),
  createGuild: removedRoute('createGuild'),
  createGuildFromTemplate: removedRoute('createGuildFromTemplate'),
  deleteGuild: removedRoute('deleteGuild'),
  editGuildMfaLevel: removedRoute('editGuildMfaLevel'),
});

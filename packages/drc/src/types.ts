import type {
  APIChannel,
  APIEmoji,
  APIGuild,
  APIGuildMember,
  APIGuildScheduledEvent,
  APIRole,
  APIStageInstance,
  APISticker,
  APIThreadChannel,
  APIUser,
  APIVoiceState,
  GatewayMessageCreateDispatchData,
  GatewayPresenceUpdate,
} from 'discord-api-types/v10';

type InGuild<Value> = Value & { guild_id: string };

/** Roles, emojis and stickers are read on their own. A guild that came from REST lacks the gateway's extras. */
export type CachedGuild = Omit<APIGuild, 'roles' | 'emojis' | 'stickers'> & {
  joined_at?: string;
  large?: boolean;
  member_count?: number;
  /** True during an outage, when the rest is as it last was. */
  unavailable?: boolean;
};
export type CachedChannel = APIChannel & { guild_id?: string };
export type CachedThread = InGuild<APIThreadChannel>;
export type CachedRole = InGuild<APIRole>;
export type CachedMember = InGuild<APIGuildMember>;
export type CachedUser = APIUser;
export type CachedMessage = GatewayMessageCreateDispatchData;
export type CachedPresence = GatewayPresenceUpdate;
export type CachedVoiceState = InGuild<Omit<APIVoiceState, 'member'>>;
export type CachedEmoji = InGuild<APIEmoji>;
export type CachedSticker = InGuild<APISticker>;
export type CachedStageInstance = APIStageInstance;
export type CachedScheduledEvent = APIGuildScheduledEvent;

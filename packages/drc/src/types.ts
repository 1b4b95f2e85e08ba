// The types of the objects that the cache returns. They are Discord's own, apart from the differences shown here.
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

/** Roles, emojis and stickers have their own readers. A guild that was fetched over REST lacks the fields below. */
export type CachedGuild = Omit<APIGuild, 'roles' | 'emojis' | 'stickers'> & {
  joined_at?: string;
  large?: boolean;
  member_count?: number;
  /** True during an outage. The other fields then keep their last known values. */
  unavailable?: boolean;
};
export type CachedChannel = APIChannel & {
  guild_id?: string;
  /** A voice channel's status, or '' for none. It is absent until it changes, because no guild comes with it. */
  status?: string;
  /** When a voice channel's call began, in Unix seconds. It too is absent until it changes. */
  voice_start_time?: number | null;
};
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

// Handles the gateway commands that a client sends once it has a session. `Connection` calls `runCommand`.
import { GatewayCloseCodes as CloseCode, GatewayOpcodes } from 'discord-api-types/v10';
import { isJsonObject, type Json } from '../core.ts';
import { setVoiceState } from '../world/actions/voice.ts';
import type { GuildState } from '../world/guild-state.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import type { ClientConnection } from './client-connection.ts';
import { sendMembers } from './member-chunks.ts';
import type { Session } from './session.ts';
import { shardOf } from './sessions.ts';

const STATUSES: unknown[] = ['online', 'dnd', 'idle', 'invisible', 'offline'];
/** Playing, streaming, listening, watching, custom and competing. */
const ACTIVITY_TYPES: unknown[] = [0, 1, 2, 3, 4, 5];

/**
 * Returns what is wrong with a presence that a client sent, or `undefined` if it is valid.
 * @see https://discord.com/developers/docs/events/gateway-events#update-presence
 */
export function presenceProblem({ status, activities }: Json): string | undefined {
  if (!STATUSES.includes(status)) return `a presence needs a status of ${STATUSES.join(', ')}`;
  const isActivity = (activity: unknown): boolean =>
    isJsonObject(activity) && typeof activity.name === 'string' && ACTIVITY_TYPES.includes(activity.type);
  if (Array.isArray(activities) && activities.every(isActivity)) return undefined;
  return 'each activity needs a name and a type';
}

/**
 * Returns the guild that a command names, if the guild is available and belongs to this session's shard. Otherwise
 * Discord ignores the command.
 */
function findCommandGuild(
  connection: ClientConnection,
  session: Session,
  op: number,
  guildId: unknown,
): GuildState | undefined {
  const { world } = connection.gateway;
  if (!isSnowflake(guildId)) {
    connection.closeForViolation(CloseCode.UnknownOpcode, 'bad-payload', `op ${op} needs a guild id, as a string`);
  } else if (shardOf(guildId, session.shardCount) !== session.shardId) {
    connection.recordViolation(
      'wrong-shard',
      `op ${op} for guild ${guildId}, which belongs to shard ${shardOf(guildId, session.shardCount)}`,
    );
  } else if (world.hasGuild(guildId) && !world.storedGuild(guildId)?.unavailable) {
    connection.gateway.sessions.sendGuildIfUnsent(session, guildId);
    // Only a voice state update changes the guild, so only that command needs the guild to be kept in memory.
    return op === GatewayOpcodes.VoiceStateUpdate ? world.guild(guildId) : world.peekGuild(guildId);
  }
  return undefined;
}

function updatePresence(connection: ClientConnection, session: Session, data: Json): void {
  const { settings, clock } = connection.gateway.core;
  const problem = presenceProblem(data);
  if (problem) connection.closeForViolation(CloseCode.UnknownOpcode, 'bad-payload', problem);
  else if (connection.presenceUpdates.count(clock.now(), settings.presenceWindowMs) >= settings.presenceLimit) {
    connection.recordViolation(
      'presence-limit',
      `over ${settings.presenceLimit} updates in ${settings.presenceWindowMs} ms`,
    );
  } else {
    connection.presenceUpdates.add(clock.now(), settings.presenceWindowMs);
    session.presence = data;
  }
}

/**
 * Moves the bot into or out of a voice channel. Only voice channels have a `bitrate`.
 * @see https://discord.com/developers/docs/events/gateway-events#update-voice-state
 */
function updateVoice(connection: ClientConnection, session: Session, guildState: GuildState, data: Json): void {
  const { channel_id: channelId, self_mute, self_deaf } = data;
  const hasMuteAndDeaf = typeof self_mute === 'boolean' && typeof self_deaf === 'boolean';
  if (!hasMuteAndDeaf || !(channelId === null || isSnowflake(channelId))) {
    connection.closeForViolation(
      CloseCode.UnknownOpcode,
      'bad-payload',
      'op 4 needs channel_id, self_mute and self_deaf',
    );
  } else if (channelId === null || guildState.channels.get(channelId)?.bitrate !== undefined) {
    const { world, random } = connection.gateway;
    setVoiceState(world, guildState.id, session.botId, channelId, { self_mute, self_deaf, session_id: session.id });
    const server = { guild_id: guildState.id, token: random.hex(16), endpoint: 'voice.invalid:443' };
    if (channelId) session.send('VOICE_SERVER_UPDATE', server);
  }
}

/**
 * Answers Request Channel Info with the requested fields of each voice channel.
 * @see https://discord.com/developers/docs/events/gateway-events#request-channel-info
 */
function sendChannelInfo(session: Session, guildState: GuildState, { fields }: Json): void {
  const requestedFields = (['status', 'voice_start_time'] as const).filter(
    (field) => Array.isArray(fields) && fields.includes(field),
  );
  const voiceChannels = [...guildState.channels.values()].filter(({ bitrate }) => bitrate !== undefined);
  const channels = voiceChannels.map(({ id }) => ({
    id,
    ...Object.fromEntries(requestedFields.map((field) => [field, guildState.voiceInfo.get(id)?.[field] ?? null])),
  }));
  session.send('CHANNEL_INFO', { guild_id: guildState.id, channels });
}

/**
 * Runs a gateway command that needs a session: a presence or voice state update, or a request for members, soundboard
 * sounds or channel info.
 */
export function runCommand(connection: ClientConnection, session: Session, op: number, data: Json): void {
  if (op === GatewayOpcodes.PresenceUpdate) {
    updatePresence(connection, session, data);
    return;
  }
  const namesManyGuilds = op === GatewayOpcodes.RequestSoundboardSounds;
  const guildIds = namesManyGuilds && Array.isArray(data.guild_ids) ? data.guild_ids : [data.guild_id];
  for (const guildId of guildIds) {
    const guildState = findCommandGuild(connection, session, op, guildId);
    if (!guildState) continue;
    if (op === GatewayOpcodes.VoiceStateUpdate) updateVoice(connection, session, guildState, data);
    else if (op === GatewayOpcodes.RequestGuildMembers) sendMembers(connection, session, guildState, data);
    else if (op === GatewayOpcodes.RequestSoundboardSounds) {
      session.send('SOUNDBOARD_SOUNDS', { guild_id: guildState.id, soundboard_sounds: [] });
    } else sendChannelInfo(session, guildState, data);
  }
}

import { isJsonObject, type Json } from '../core.ts';
import { setVoiceState } from '../world/actions/voice.ts';
import type { GuildState } from '../world/guild-state.ts';
import { isSnowflake } from '../world/snowflakes.ts';
import type { Connection } from './connection.ts';
import { sendMembers } from './member-chunks.ts';
import type { Session } from './session.ts';
import { shardOf } from './sessions.ts';

const STATUSES: unknown[] = ['online', 'dnd', 'idle', 'invisible', 'offline'];

/**
 * Returns what is wrong with a presence that a client sent, or `undefined` if it is valid.
 * @see https://discord.com/developers/docs/events/gateway-events#update-presence
 */
export function presenceProblem({ status, activities }: Json): string | undefined {
  if (!STATUSES.includes(status)) return `a presence needs a status of ${STATUSES.join(', ')}`;
  const named = (one: unknown): boolean =>
    isJsonObject(one) && typeof one.name === 'string' && [0, 1, 2, 3, 4, 5].includes(one.type as number);
  return Array.isArray(activities) && activities.every(named) ? undefined : 'activities must list names and types';
}

/**
 * Returns the guild that a command names, if the guild is available and belongs to this session's shard. Otherwise
 * Discord ignores the command.
 */
function guildFor(connection: Connection, session: Session, op: number, named: unknown): GuildState | undefined {
  const { world } = connection.gateway;
  if (!isSnowflake(named)) connection.refuse(4001, 'bad-payload', `op ${op} needs a guild id, as a string`);
  else if (shardOf(named, session.shardCount) !== session.shardId) {
    connection.blame('wrong-shard', `op ${op} for guild ${named}, of shard ${shardOf(named, session.shardCount)}`);
  } else if (world.hasGuild(named) && !world.touched(named)?.unavailable) {
    connection.gateway.sessions.load(session, named);
    return op === 4 ? world.guild(named) : world.peek(named);
  }
  return undefined;
}

function updatePresence(connection: Connection, session: Session, data: Json): void {
  const { settings, clock } = connection.gateway.core;
  const problem = presenceProblem(data);
  if (problem) connection.refuse(4001, 'bad-payload', problem);
  else if (connection.presenceUpdates.count(clock.now(), settings.presenceWindowMs) >= settings.presenceLimit) {
    connection.blame('presence-limit', `over ${settings.presenceLimit} updates in ${settings.presenceWindowMs} ms`);
  } else {
    connection.presenceUpdates.add(clock.now(), settings.presenceWindowMs);
    session.presence = data;
  }
}

/**
 * Moves the bot into or out of a voice channel. Only voice channels have a `bitrate`.
 * @see https://discord.com/developers/docs/events/gateway-events#update-voice-state
 */
function updateVoice(connection: Connection, session: Session, state: GuildState, data: Json): void {
  const { channel_id: channelId, self_mute, self_deaf } = data;
  const complete = typeof self_mute === 'boolean' && typeof self_deaf === 'boolean';
  if (!complete || !(channelId === null || isSnowflake(channelId))) {
    connection.refuse(4001, 'bad-payload', 'op 4 needs channel_id, self_mute and self_deaf');
  } else if (channelId === null || state.channels.get(channelId)?.bitrate !== undefined) {
    const { world, random } = connection.gateway;
    setVoiceState(world, state.id, session.botId, channelId, { self_mute, self_deaf, session_id: session.id });
    const server = { guild_id: state.id, token: random.hex(16), endpoint: 'voice.invalid:443' };
    if (channelId) session.send('VOICE_SERVER_UPDATE', server);
  }
}

/**
 * Answers Request Channel Info with the requested fields of each voice channel.
 * @see https://discord.com/developers/docs/events/gateway-events#request-channel-info
 */
function sendChannelInfo(session: Session, state: GuildState, { fields }: Json): void {
  const wanted = (['status', 'voice_start_time'] as const).filter(
    (one) => Array.isArray(fields) && fields.includes(one),
  );
  const voice = [...state.channels.values()].filter(({ bitrate }) => bitrate !== undefined);
  const channels = voice.map(({ id }) => ({
    id,
    ...Object.fromEntries(wanted.map((field) => [field, state.voiceInfo.get(id)?.[field] ?? null])),
  }));
  session.send('CHANNEL_INFO', { guild_id: state.id, channels });
}

/**
 * Runs a gateway command that needs a session: a presence or voice state update, or a request for members, soundboard
 * sounds or channel info.
 */
export function runCommand(connection: Connection, session: Session, op: number, data: Json): void {
  if (op === 3) {
    updatePresence(connection, session, data);
    return;
  }
  for (const named of op === 31 && Array.isArray(data.guild_ids) ? data.guild_ids : [data.guild_id]) {
    const state = guildFor(connection, session, op, named);
    if (!state) continue;
    if (op === 4) updateVoice(connection, session, state, data);
    else if (op === 8) sendMembers(connection, session, state, data);
    else if (op === 31) session.send('SOUNDBOARD_SOUNDS', { guild_id: state.id, soundboard_sounds: [] });
    else sendChannelInfo(session, state, data);
  }
}

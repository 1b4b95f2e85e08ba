// Handles Identify and Resume, the two payloads that give a connection its session. `Connection` calls both handlers.
import { GatewayCloseCodes as CloseCode, GatewayIntentBits } from 'discord-api-types/v10';
import { isJsonObject, type Json } from '../core.ts';
import type { ViolationKind } from '../records/violations.ts';
import type { ClientConnection } from './client-connection.ts';
import { presenceProblem } from './commands.ts';
import { KNOWN_INTENTS, PRIVILEGED_INTENTS } from './intents.ts';
import type { Session } from './session.ts';

/** Why a connection is closed, and the violation that is recorded for it. */
interface Rejection {
  readonly code: number;
  readonly kind: ViolationKind;
  readonly detail: string;
}

const rejection = (code: number, kind: ViolationKind, detail: string): Rejection => ({ code, kind, detail });

const isBetween = (value: unknown, min: number, max: number): value is number =>
  Number.isInteger(value) && (value as number) >= min && (value as number) <= max;

function authenticate(connection: ClientConnection, token: unknown): boolean {
  const { accounts } = connection.gateway.core;
  const valid = typeof token === 'string' && accounts.find(`Bot ${token.replace(/^Bot /, '')}`) === accounts.main;
  if (!valid) {
    connection.closeForViolation(CloseCode.AuthenticationFailed, 'gateway-token', "the token is not the main bot's");
  }
  return valid;
}

/** Returns the reason for which Discord would close the connection on this Identify, if there is one. */
function checkIdentify({ gateway }: ClientConnection, data: Json): Rejection | undefined {
  const { settings } = gateway.core;
  const { intents, shard = [0, 1], large_threshold: threshold = 50 } = data;
  if (!isJsonObject(data.properties)) {
    return rejection(CloseCode.UnknownOpcode, 'bad-payload', 'Identify needs properties');
  }
  if (!isBetween(threshold, 50, 250)) {
    return rejection(CloseCode.UnknownOpcode, 'bad-payload', 'large_threshold must be 50 to 250');
  }
  const problem = isJsonObject(data.presence) && presenceProblem(data.presence);
  if (problem) return rejection(CloseCode.UnknownOpcode, 'bad-payload', problem);
  if (!isBetween(intents, 0, KNOWN_INTENTS) || intents & ~KNOWN_INTENTS) {
    return rejection(CloseCode.InvalidIntents, 'invalid-intents', 'intents must be a number made of known bits');
  }
  const denied = intents & PRIVILEGED_INTENTS & ~settings.privilegedIntents;
  if (denied) {
    return rejection(
      CloseCode.DisallowedIntents,
      'disallowed-intents',
      `the privileged intents ${denied} are not granted`,
    );
  }
  const [id, count]: unknown[] = Array.isArray(shard) && shard.length === 2 ? shard : [];
  if (!isBetween(count, 1, 2 ** 31) || !isBetween(id, 0, count - 1)) {
    return rejection(CloseCode.InvalidShard, 'invalid-shard', 'shard must be [id, count], with the id below the count');
  }
  if (count % settings.shardMultiple !== 0) {
    return rejection(
      CloseCode.InvalidShard,
      'invalid-shard',
      `${count} shards is not a multiple of ${settings.shardMultiple}`,
    );
  }
  const guilds = gateway.sessions.guildsOf(id, count).length;
  if (guilds > settings.guildsPerShard) {
    return rejection(CloseCode.ShardingRequired, 'sharding-required', `shard ${id} would hold ${guilds} guilds`);
  }
  return undefined;
}

const shardOfIdentify = (data: Json): [id: number, count: number] => (data.shard ?? [0, 1]) as [number, number];

function attach(connection: ClientConnection, session: Session): void {
  session.cancelExpiry?.();
  session.connection = connection;
  connection.session = session;
  connection.invalidated = false;
}

/**
 * Handles Identify: checks the payload and the identify limits, opens a session, and sends READY and the guilds.
 * @see https://discord.com/developers/docs/events/gateway-events#identify
 */
export function identify(connection: ClientConnection, data: Json): void {
  if (!authenticate(connection, data.token)) return;
  const rejected = checkIdentify(connection, data);
  if (rejected) {
    connection.closeForViolation(rejected.code, rejected.kind, rejected.detail);
    return;
  }
  const { gateway } = connection;
  const [shardId] = shardOfIdentify(data);
  if (connection.onResumeUrl) {
    connection.recordViolation('identify-on-resume-url', `shard ${shardId} must use the base URL`);
  }
  const outcome = gateway.identifyLimits.spend(shardId);
  if (outcome === 'exhausted') gateway.resetToken();
  if (outcome === 'too-fast') connection.invalidate(false);
  if (outcome !== 'allowed') return;
  connection.answerHandshake(gateway.handshakeFaults.readyDelayMs, () => openSession(connection, data));
}

function openSession(connection: ClientConnection, data: Json): void {
  const { gateway } = connection;
  const { sessions, core } = gateway;
  const bot = core.accounts.main;
  const [shardId, shardCount] = shardOfIdentify(data);
  const session = sessions.open({
    id: gateway.random.hex(32),
    botId: bot.id,
    shardId,
    shardCount,
    intents: data.intents as number,
    largeThreshold: (data.large_threshold ?? 50) as number,
    presence: isJsonObject(data.presence) ? data.presence : undefined,
  });
  attach(connection, session);
  connection.sender.compressEachPayload = data.compress === true;
  const guildIds = sessions.guildsOf(shardId, shardCount);
  session.send('READY', {
    v: 10,
    user: { ...bot.user, verified: true, mfa_enabled: false, flags: 0 },
    guilds: guildIds.map((id) => ({ id, unavailable: true })),
    session_id: session.id,
    resume_gateway_url: gateway.resumeUrl,
    shard: data.shard,
    application: { id: bot.id, flags: gateway.applicationFlags },
    private_channels: [],
  });
  if (!(session.intents & GatewayIntentBits.Guilds)) return;
  for (const id of guildIds) session.unsentGuilds.add(id);
  function* sendGuilds(): Iterator<void> {
    for (const id of guildIds) {
      sessions.sendGuildIfUnsent(session, id);
      yield;
    }
  }
  session.pace(sendGuilds());
}

/**
 * Handles Resume: moves the session to this connection and replays the events that the client missed.
 * @see https://discord.com/developers/docs/events/gateway#resuming
 */
export function resume(connection: ClientConnection, data: Json): void {
  if (!authenticate(connection, data.token)) return;
  connection.answerHandshake(connection.gateway.handshakeFaults.resumeDelayMs, () => resumeSession(connection, data));
}

function resumeSession(connection: ClientConnection, data: Json): void {
  const { sessions, core } = connection.gateway;
  const session = typeof data.session_id === 'string' ? sessions.find(data.session_id) : undefined;
  const { seq } = data;
  if (!session || !isBetween(seq, 0, session.seq) || !session.canReplayAfter(seq)) {
    core.stats.failedResumes++;
    if (session) {
      session.connection?.cut();
      sessions.end(session);
    }
    if (!session || isBetween(seq, 0, session.seq)) connection.invalidate(false);
    else {
      connection.closeForViolation(
        CloseCode.InvalidSeq,
        'resume-bad-seq',
        `shard ${session.shardId} resumed from seq ${Number(seq)}, but its last seq is ${session.seq}`,
      );
    }
    return;
  }
  // If an older connection still has the session, close it now, so that its client can no longer end the session.
  session.connection?.close(CloseCode.UnknownError, 'resumed elsewhere');
  attach(connection, session);
  if (!connection.onResumeUrl && connection.gateway.resumeUrlWorks) {
    connection.recordViolation('resume-on-base-url', 'Resume must be sent to resume_gateway_url');
  }
  core.stats.resumes++;
  session.replayAfter(seq);
  session.send('RESUMED', {});
}

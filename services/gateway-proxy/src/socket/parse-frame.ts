// Parses and checks what a bot sends: https://discord.com/developers/docs/events/gateway-events#send-events
import { checkJsonLimits, is64BitSnowflake, MAX_GATEWAY_COMMAND_BYTES } from '@shardyard/protocol';
import { GatewayCloseCodes as CloseCode, GatewayOpcodes as Op } from 'discord-api-types/v10';
import { z } from 'zod';
import { Refusal } from './refusal.ts';

export const MAX_SHARD_COUNT = 65_535;

export interface Identify {
  readonly token: string;
  readonly intents: number;
  readonly shard: readonly [id: number, count: number];
  readonly largeThreshold: number;
  /** The library's name, as the bot gives it. */
  readonly library: string;
  readonly presence: unknown;
}

export interface Resume {
  readonly token: string;
  readonly sessionId: string;
  readonly sequence: number;
}

export interface MembersRequest {
  readonly guildIds: readonly string[];
  readonly query: string | undefined;
  readonly limit: number | undefined;
  readonly userIds: readonly string[] | undefined;
  readonly presences: boolean;
  readonly nonce: string | undefined;
}

/** What a bot may send once it has a session. */
export type Command =
  | { readonly kind: 'presence'; readonly presence: unknown }
  | { readonly kind: 'members'; readonly request: MembersRequest }
  /** These go to Discord unchanged, each on the shard of its guild. */
  | {
      readonly kind: 'forward';
      readonly op: number;
      readonly payloads: readonly (readonly [guildId: string, d: object])[];
    };

export type Frame =
  | { readonly kind: 'heartbeat'; readonly sequence: number }
  | ({ readonly kind: 'identify' } & Identify)
  | ({ readonly kind: 'resume' } & Resume)
  | Command;

const MAX_LIBRARY_LENGTH = 40;
/** Discord looks up only this many of a request's `user_ids`. */
const MAX_USER_IDS = 100;
const REQUEST_CHANNEL_INFO = 43;

const stringOrInteger = z.union([z.string(), z.int().transform(String)]);
const id = stringOrInteger.refine(is64BitSnowflake);
const oneOrMoreIds = z.union([id.transform((one) => [one]), z.array(id)]);

const identifySchema = z.object({
  token: z.string(),
  intents: z
    .int()
    .min(0)
    .max(2 ** 31 - 1),
  shard: z.tuple([z.int(), z.int()]).nullish(),
  large_threshold: z.number().catch(50),
  properties: z.record(z.string(), z.unknown()).catch({}),
  presence: z.unknown().optional(),
});
const resumeSchema = z.object({ token: z.string(), session_id: z.string(), seq: z.int().min(0).nullish() });
const membersSchema = z.object({
  guild_id: oneOrMoreIds,
  query: z.string().nullish(),
  limit: z.int().min(0).nullish(),
  // These often come from what a user typed. Discord returns a wrong one in `not_found`, and keeps the socket open.
  user_ids: z.union([stringOrInteger.transform((one) => [one]), z.array(stringOrInteger)]).nullish(),
  presences: z.boolean().nullish(),
  // Discord ignores a nonce that it cannot use.
  nonce: z.string().nullish().catch(undefined),
});
const voiceSchema = z.object({
  guild_id: id,
  channel_id: id.nullable().default(null),
  self_mute: z.boolean().catch(false),
  self_deaf: z.boolean().catch(false),
});
const soundsSchema = z.object({ guild_ids: z.array(id) });
const channelInfoSchema = z.object({ guild_id: id, fields: z.array(z.string()) });

/** In valid JSON, this matches each whole string and each whole number. */
const STRING_OR_NUMBER = /"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g;
const LONG_INTEGER = /^\d{16,}$/;

/** discord.py sends ids as bare numbers, which `JSON.parse` would round. So long integers are read as strings. */
function parseJson(text: string): unknown {
  if (Buffer.byteLength(text) > MAX_GATEWAY_COMMAND_BYTES) {
    throw new Refusal(
      CloseCode.DecodeError,
      `A payload is over Discord's ${MAX_GATEWAY_COMMAND_BYTES} bytes. Send less.`,
    );
  }
  try {
    // The first parse proves that the text is JSON, on which the regular expression takes only linear time.
    JSON.parse(text);
  } catch {
    throw new Refusal(CloseCode.DecodeError, 'A payload is not JSON. Use encoding=json.');
  }
  if (checkJsonLimits(text)) throw new Refusal(CloseCode.DecodeError, 'A payload is nested too deeply.');
  return JSON.parse(text.replace(STRING_OR_NUMBER, (token) => (LONG_INTEGER.test(token) ? `"${token}"` : token)));
}

function check<Data>(schema: z.ZodType<Data>, op: number, d: unknown): Data {
  const result = schema.safeParse(d);
  if (result.success) return result.data;
  const field = result.error.issues[0]?.path[0] ?? 'd';
  throw new Refusal(
    CloseCode.DecodeError,
    `Opcode ${op} has a missing or wrong "${String(field)}". See Discord's docs.`,
  );
}

function parseIdentify(d: unknown): Frame {
  const { token, intents, shard, large_threshold, properties, presence } = check(identifySchema, Op.Identify, d);
  const [shardId, shardCount] = shard ?? [0, 1];
  if (shardId < 0 || shardId >= shardCount || shardCount > MAX_SHARD_COUNT) {
    throw new Refusal(CloseCode.InvalidShard, `shard must be [id, count], with id < count <= ${MAX_SHARD_COUNT}.`);
  }
  const browser = properties.browser ?? properties.$browser;
  // The name is shown in `status` and in logs, so it keeps only harmless characters.
  const library = typeof browser === 'string' ? browser.replace(/[^\w .@/-]/g, '').slice(0, MAX_LIBRARY_LENGTH) : '';
  return {
    kind: 'identify',
    token,
    intents,
    shard: [shardId, shardCount],
    largeThreshold: large_threshold,
    library,
    presence,
  };
}

function parseMembersRequest(d: unknown): MembersRequest {
  const { guild_id, query, limit, user_ids, presences, nonce } = check(membersSchema, Op.RequestGuildMembers, d);
  const userIds = user_ids?.length ? user_ids.slice(0, MAX_USER_IDS) : undefined;
  return {
    guildIds: guild_id,
    query: userIds ? undefined : (query ?? ''),
    limit: limit ?? undefined,
    userIds,
    presences: presences ?? false,
    nonce: nonce ?? undefined,
  };
}

/** Throws a `Refusal`, and nothing else, if the text is not a payload that a bot may send. */
export function parseFrame(text: string): Frame {
  const { op, d } = Object(parseJson(text)) as { op?: unknown; d?: unknown };
  switch (op) {
    case Op.Heartbeat:
      return { kind: 'heartbeat', sequence: Number.isSafeInteger(d) ? (d as number) : 0 };
    case Op.Identify:
      return parseIdentify(d);
    case Op.Resume: {
      const { token, session_id, seq } = check(resumeSchema, op, d);
      return { kind: 'resume', token, sessionId: session_id, sequence: seq ?? 0 };
    }
    case Op.PresenceUpdate:
      return { kind: 'presence', presence: d };
    case Op.RequestGuildMembers:
      return { kind: 'members', request: parseMembersRequest(d) };
    case Op.VoiceStateUpdate: {
      const state = check(voiceSchema, op, d);
      return { kind: 'forward', op, payloads: [[state.guild_id, state]] };
    }
    case Op.RequestSoundboardSounds: {
      const { guild_ids } = check(soundsSchema, op, d);
      return { kind: 'forward', op, payloads: guild_ids.map((guildId) => [guildId, { guild_ids: [guildId] }]) };
    }
    case REQUEST_CHANNEL_INFO: {
      const request = check(channelInfoSchema, op, d);
      return { kind: 'forward', op, payloads: [[request.guild_id, request]] };
    }
    default:
      throw new Refusal(CloseCode.UnknownOpcode, 'A payload has an opcode that a bot cannot send.');
  }
}

import { isSnowflake } from '@shardyard/protocol';
import type { Json } from '../policy.ts';

/** An event that may carry members. */
export interface MemberEvent {
  readonly type: string;
  readonly data: Json;
  /** When the broker stored the event, in Unix milliseconds. */
  readonly timeMs: number;
}

const asObject = (value: unknown): Json => (typeof value === 'object' && value !== null ? (value as Json) : {});

/** Returns a message's author, or an interaction's invoker and resolved members, by user id. It skips malformed ones. */
export function membersIn({ type, data }: MemberEvent): Map<string, Json> {
  const members = new Map<string, Json>();
  function add(member: unknown, user: unknown): void {
    // `permissions` holds only for the interaction's channel.
    const { permissions: _, ...fields } = asObject(member);
    const { id } = asObject(user);
    const hasRoles = Array.isArray(fields.roles) && fields.roles.every((role) => isSnowflake(role));
    if (isSnowflake(id) && hasRoles) members.set(id, { ...fields, user, guild_id: data.guild_id });
  }
  if (!isSnowflake(data.guild_id)) return members;
  if (type === 'MESSAGE_CREATE') add(data.member, data.author);
  if (type === 'INTERACTION_CREATE') {
    const resolved = asObject(asObject(data.data).resolved);
    for (const [id, member] of Object.entries(asObject(resolved.members))) add(member, asObject(resolved.users)[id]);
    add(data.member, asObject(data.member).user);
  }
  return members;
}

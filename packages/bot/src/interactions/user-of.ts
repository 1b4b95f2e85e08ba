import type { APIInteraction, APIUser } from 'discord-api-types/v10';

/** The user who started an interaction. Discord sends `member.user` in a guild, and `user` in a DM. */
export function userOf({ member, user }: APIInteraction): APIUser {
  return (member?.user ?? user) as APIUser;
}

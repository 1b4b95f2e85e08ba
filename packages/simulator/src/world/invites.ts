import type { APIUser } from 'discord-api-types/v10';

export interface Invite {
  readonly code: string;
  readonly guild_id: string;
  readonly channel_id: string;
  readonly inviter: APIUser;
  readonly created_at: string;
  readonly expires_at: string | null;
  /** In seconds. 0 means that it never expires. */
  readonly max_age: number;
  /** 0 means no limit. */
  readonly max_uses: number;
  readonly temporary: boolean;
  uses: number;
}

interface InvitesDeps {
  unixMs(): number;
  hasChannel(channelId: string): boolean;
}

/** The invites of all guilds. One that expires, or whose channel is deleted, disappears without an event. */
export class Invites {
  readonly #deps: InvitesDeps;
  readonly #byCode = new Map<string, Invite>();

  constructor(deps: InvitesDeps) {
    this.#deps = deps;
  }

  get(code: string): Invite | undefined {
    const invite = this.#byCode.get(code);
    if (!invite) return undefined;
    const hasExpired = invite.expires_at !== null && Date.parse(invite.expires_at) <= this.#deps.unixMs();
    if (hasExpired || !this.#deps.hasChannel(invite.channel_id)) this.delete(code);
    return this.#byCode.get(code);
  }

  list(guildId: string): Invite[] {
    return [...this.#byCode.values()].filter(({ code, guild_id }) => guild_id === guildId && this.get(code));
  }

  add(invite: Invite): void {
    this.#byCode.set(invite.code, invite);
  }

  delete(code: string): void {
    this.#byCode.delete(code);
  }
}

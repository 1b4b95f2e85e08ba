// Narrows a handler's context if its definition allows use only in guilds. `accessOf` is the same rule at run time.

import type { APIInteractionGuildMember } from 'discord-api-types/v10';

type ScopeField = 'guilds' | 'contexts' | 'userPermissions';

/** As part of a parameter's type, this makes TypeScript infer `Scope` from these three fields alone. */
export type ScopeOf<Scope> = { readonly [Field in keyof Scope & ScopeField]: Scope[Field] } | Record<never, never>;

type GuildOnly =
  | { readonly guilds: readonly unknown[] }
  | { readonly contexts: readonly 'guild'[] }
  | { readonly userPermissions: readonly unknown[] };

interface InGuild {
  readonly data: { readonly guild_id: string; readonly member: APIInteractionGuildMember };
}

/** The context, with `data.guild_id` and `data.member` always set if the scope is only guilds. */
export type Scoped<Context, Scope> = [Scope] extends [GuildOnly] ? Context & InGuild : Context;

/** The scope of a subcommand, which is only guilds if its own scope or its parent's is. */
export type Within<Parent, Scope> = [Parent] extends [GuildOnly] ? Parent : Scope;

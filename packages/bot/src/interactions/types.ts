import type {
  APIChatInputApplicationCommandInteraction,
  APIMessage,
  APIMessageComponentButtonInteraction,
  APIMessageComponentSelectMenuInteraction,
  APIModalInteractionResponseCallbackData,
  APIModalSubmitInteraction,
  APIUser,
} from 'discord-api-types/v10';
import type { Cooldown } from '../commands/cooldown.ts';
import type { BaseContext, HandlerOptions, Interaction } from '../events/types.ts';
import type { Message, Reply } from '../messages.ts';

/** The argument of the handler of a command, button, select menu or modal. */
export interface InteractionContext<Data = Interaction> extends BaseContext<'INTERACTION_CREATE', Data> {
  /** The user who started the interaction, in a guild or a DM. */
  readonly user: APIUser;
  /**
   * Answers the interaction, even after a deferral. Later calls send follow-ups. Returning a message from the handler
   * has the same effect.
   */
  readonly reply: (message: Reply) => Promise<APIMessage>;
  /** Changes the first reply. */
  readonly edit: (message: Message) => Promise<APIMessage>;
  /**
   * Defers the reply, so that Discord shows "thinking". A handler that has not answered after 2 s is deferred
   * automatically.
   */
  readonly defer: (options?: { readonly ephemeral?: boolean }) => Promise<void>;
}

interface ShowsModal {
  /**
   * Opens a form, whose submission goes to `bot.modal`. It must be the first response, so it cannot follow a deferral.
   */
  readonly showModal: (modal: APIModalInteractionResponseCallbackData) => Promise<void>;
}

export interface CommandContext<Values = Readonly<Record<string, unknown>>>
  extends InteractionContext<APIChatInputApplicationCommandInteraction>,
    ShowsModal {
  readonly options: Values;
}

export interface MenuContext<Data, Target> extends InteractionContext<Data>, ShowsModal {
  /** The user or message that was right-clicked. */
  readonly target: Target;
}

type ParamNames<Pattern> = Pattern extends `${string}{${infer Name}}${infer Rest}` ? Name | ParamNames<Rest> : never;

interface ComponentContext<Data, Pattern> extends InteractionContext<Data> {
  /** The parts of the custom id that the pattern has in braces. */
  readonly params: { readonly [Name in ParamNames<Pattern>]: string };
  /** Changes the message that the component is on. */
  readonly update: (message: Message) => Promise<APIMessage>;
}

export interface ButtonContext<Pattern = string>
  extends ComponentContext<APIMessageComponentButtonInteraction, Pattern>,
    ShowsModal {}

export interface SelectContext<Pattern = string>
  extends ComponentContext<APIMessageComponentSelectMenuInteraction, Pattern>,
    ShowsModal {
  /** The chosen values. In a menu of users, roles or channels, they are ids. */
  readonly values: readonly string[];
}

export interface ModalContext<Pattern = string> extends ComponentContext<APIModalSubmitInteraction, Pattern> {
  /** The submitted values, by each input's custom id: a text, a checkbox's state, or the chosen values or ids. */
  readonly fields: Readonly<Record<string, string | boolean | readonly string[] | null>>;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a handler that returns nothing has the type void
type Answer = Reply | APIMessage | undefined | void;

/** The handler's return value is sent as a reply, unless it is a message that the handler has already sent. */
export type InteractionHandler<Context> = (context: Context) => Answer | Promise<Answer>;

export interface RouteOptions<Context = InteractionContext> extends HandlerOptions<Context> {
  /** Makes replies ephemeral by default, and the automatic deferral too. */
  readonly ephemeral?: boolean;
  readonly cooldown?: Cooldown;
}

/** The replies that Shardyard sends when a handler has sent none. */
export interface Notices {
  /** Sent when a command ends without a reply. */
  readonly empty: Reply;
  /** Sent when a handler throws or times out. */
  readonly failed: Reply;
  /** Sent when middleware stops an interaction without a reply. */
  readonly stopped: Reply;
  /** Sent when a cooldown refuses a use. `retryAt` is when the next use is allowed, in Unix milliseconds. */
  readonly cooldown: (retryAt: number) => Reply;
}

import type {
  APIChatInputApplicationCommandInteraction,
  APIMessage,
  APIMessageComponentButtonInteraction,
  APIMessageComponentInteraction,
  APIMessageComponentSelectMenuInteraction,
  APIModalInteractionResponseCallbackData,
  APIModalSubmitInteraction,
  APIUser,
} from 'discord-api-types/v10';
import type { Cooldown } from '../commands/cooldown.ts';
import type { RequiredPermissions } from '../commands/permissions.ts';
import type { BaseContext, HandlerOptions, Interaction } from '../events/types.ts';
import type { Builder, MessageInput, ReplyInput, WithBuilders } from '../messages.ts';
import type { Chosen } from './chosen.ts';

/** A message that `reply` returned, or its id. */
export type SentMessage = string | { readonly id: string };

export interface ClickOptions {
  /** How long to wait. The default is one minute, and the maximum is one hour. */
  readonly timeoutMs?: number;
  /** A user's id, or `anyone`. The default is the user of this interaction. Others get the `notYours` notice. */
  readonly from?: 'anyone' | (string & NonNullable<unknown>);
}

/** The argument of the handler of a command, button, select menu or modal. */
export interface InteractionContext<Data = Interaction> extends BaseContext<'INTERACTION_CREATE', Data> {
  /** The user who started the interaction, in a guild or a DM. */
  readonly user: APIUser;
  /**
   * Answers the interaction, even after a deferral. Later calls send follow-ups. Returning a message from the handler
   * has the same effect.
   */
  readonly reply: (message: ReplyInput) => Promise<APIMessage>;
  /** Changes the first reply, or the follow-up that `target` names. */
  readonly edit: (message: MessageInput, target?: SentMessage) => Promise<APIMessage>;
  /** Deletes the first reply, or what `target` names: a follow-up, or the message that the component is on. */
  readonly deleteReply: (target?: SentMessage) => Promise<void>;
  /**
   * Waits for the use of a button or select on the message, unless that component has a route. Resolves with undefined
   * after `timeoutMs`.
   *
   * ```ts
   * const click = await waitForClick(await reply({ content: 'Sure?', components }));
   * await click?.update({ content: click.customId === 'yes' ? 'Done.' : 'Cancelled.', components: [] });
   * ```
   */
  readonly waitForClick: (message: APIMessage, options?: ClickOptions) => Promise<ClickContext | undefined>;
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
  readonly showModal: (modal: WithBuilders<APIModalInteractionResponseCallbackData> | Builder) => Promise<void>;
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

interface UpdatesMessage {
  /** Changes the message that the component is on. */
  readonly update: (message: MessageInput) => Promise<APIMessage>;
}

interface ComponentContext<Data, Pattern> extends InteractionContext<Data>, UpdatesMessage {
  /** The parts of the custom id that the pattern has in braces. */
  readonly params: { readonly [Name in ParamNames<Pattern>]: string };
}

interface Selection {
  /** The chosen values. In a menu of users, roles or channels, they are ids. */
  readonly values: readonly string[];
  /** The users, roles or channels that the `values` name. */
  readonly chosen: Chosen;
}

/** What `waitForClick` returns. For a button, `values` is empty. */
export interface ClickContext
  extends InteractionContext<APIMessageComponentInteraction>,
    UpdatesMessage,
    ShowsModal,
    Selection {
  readonly customId: string;
}

export interface ButtonContext<Pattern = string>
  extends ComponentContext<APIMessageComponentButtonInteraction, Pattern>,
    ShowsModal {}

export interface SelectContext<Pattern = string>
  extends ComponentContext<APIMessageComponentSelectMenuInteraction, Pattern>,
    ShowsModal,
    Selection {}

export interface ModalContext<Pattern = string> extends ComponentContext<APIModalSubmitInteraction, Pattern> {
  /** The submitted values, by each input's custom id: a text, a checkbox's state, or the chosen values or ids. */
  readonly fields: Readonly<Record<string, string | boolean | readonly string[] | null>>;
  /** The text of the input with this custom id. It is empty if the user entered none. */
  readonly textIn: (customId: string) => string;
  /** The users, roles, channels or uploads of the input with this custom id. */
  readonly chosenIn: (customId: string) => Chosen;
}

/** A message that `reply`, `send` or `rest` has already posted. */
type PostedMessage = APIMessage | { readonly id: string; readonly channelId: string; readonly author: object };

// biome-ignore lint/suspicious/noConfusingVoidType: a handler that returns nothing has the type void
type Answer = ReplyInput | PostedMessage | undefined | void;

/** The handler's return value is sent as a reply, unless it is the result of a request that the handler has made. */
export type InteractionHandler<Context> = (context: Context) => Answer | Promise<Answer>;

export interface RouteOptions<Context = InteractionContext> extends HandlerOptions<Context>, RequiredPermissions {
  /** Makes replies ephemeral by default, and the automatic deferral too. */
  readonly ephemeral?: boolean;
  readonly cooldown?: Cooldown;
}

export interface ComponentOptions<Context> extends RouteOptions<Context> {
  /** `['guild']` allows use only in guilds. */
  readonly contexts?: readonly 'guild'[];
}

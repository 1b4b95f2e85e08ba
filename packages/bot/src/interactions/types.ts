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

export interface InteractionContext<Data = Interaction> extends BaseContext<'INTERACTION_CREATE', Data> {
  /** Who started it, in a guild or a DM. */
  readonly user: APIUser;
  /** Answers, also after a deferral. Later calls send follow-ups. Returning a message from the handler does the same. */
  readonly reply: (message: Reply) => Promise<APIMessage>;
  /** Changes the first reply. */
  readonly edit: (message: Message) => Promise<APIMessage>;
  /** Shows "thinking" now. A handler that is still silent after 2 s is deferred without this. */
  readonly defer: (options?: { readonly ephemeral?: boolean }) => Promise<void>;
}

interface ShowsModal {
  /** Opens a form, which `bot.modal` receives. It must be the first answer, and cannot follow a deferral. */
  readonly showModal: (modal: APIModalInteractionResponseCallbackData) => Promise<void>;
}

export interface CommandContext<Values = Readonly<Record<string, unknown>>>
  extends InteractionContext<APIChatInputApplicationCommandInteraction>,
    ShowsModal {
  readonly options: Values;
}

export interface MenuContext<Data, Target> extends InteractionContext<Data>, ShowsModal {
  /** What was right-clicked. */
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
  /** The chosen values, or ids. */
  readonly values: readonly string[];
}

export interface ModalContext<Pattern = string> extends ComponentContext<APIModalSubmitInteraction, Pattern> {
  /** By each input's custom id: text, a checkbox's state, or the values or ids chosen. */
  readonly fields: Readonly<Record<string, string | boolean | readonly string[] | null>>;
}

// biome-ignore lint/suspicious/noConfusingVoidType: a handler that returns nothing has the type void
type Answer = Reply | APIMessage | undefined | void;

/** What it returns is sent as a reply, unless that is a message it has sent already. */
export type InteractionHandler<Context> = (context: Context) => Answer | Promise<Answer>;

export interface RouteOptions<Context = InteractionContext> extends HandlerOptions<Context> {
  /** Makes replies ephemeral by default, and the automatic deferral too. */
  readonly ephemeral?: boolean;
  readonly cooldown?: Cooldown;
}

/** What the framework says when the handler says nothing. */
export interface Notices {
  /** For a command that ends without a reply. */
  readonly empty: Reply;
  /** For a handler that throws or times out. */
  readonly failed: Reply;
  /** For an interaction that middleware stops without a reply. */
  readonly stopped: Reply;
  /** `retryAt` is in Unix milliseconds. */
  readonly cooldown: (retryAt: number) => Reply;
}

// The data that the server sends to the start page (views), and the data that the page sends back (actions).
import type { APIMessage, APIModalInteractionResponseCallbackData } from 'discord-api-types/v10';
import type { BotSummary } from '../status/summarize-bots.ts';

export interface ProcessView {
  readonly name: string;
  readonly pid: number | undefined;
  readonly state: string;
  /** Chooses the colour of the state. */
  readonly tone: 'good' | 'warn' | 'bad';
  readonly restarts: number;
}

export interface GatewayProxyView {
  readonly bots: readonly BotSummary[];
  /** How many entries the broker keeps because a bot has not acknowledged them. */
  readonly backlog: number;
}

export interface StatusView {
  /** When the status was read, in milliseconds since 1970. */
  readonly at: number;
  readonly problems: readonly string[];
  readonly warnings: readonly string[];
  /** How many events have ever been appended to the streams. */
  readonly appended: number;
  /** How many events the slowest consumer group has not finished yet. */
  readonly backlog: number;
  readonly requestsWaiting: number;
  readonly shardStages: readonly string[];
  readonly guilds: number;
  /** Absent unless the gateway proxy is switched on. */
  readonly gatewayProxy: GatewayProxyView | undefined;
  readonly identifiesLeft: number | undefined;
  readonly invalidRequests: number | undefined;
  readonly losses: readonly { readonly kind: string; readonly count: number; readonly lastReason: string }[];
}

/** What the demo counted on the simulator's side. These numbers do not depend on the services' own counters. */
export interface DemoCounts {
  /** Whether the bot has replied to a ping. Until then the page does not suggest one. */
  readonly answersPings: boolean;
  /** Whether the bot can read a message that does not mention it. */
  readonly readsMessages: boolean;
  readonly isSending: boolean;
  readonly sent: number;
  readonly answered: number;
  /** Pings that have gone unanswered for a minute. */
  readonly overdue: number;
  readonly answeredTwice: number;
  readonly identifies: number;
  readonly resumes: number;
  /** How often the bot broke one of Discord's rules. */
  readonly violations: number;
}

export interface SystemView {
  readonly processes: readonly ProcessView[];
  /** Absent while Redis does not answer. */
  readonly status: StatusView | undefined;
  /** The demo's counts. Absent for a real bot. */
  readonly demoCounts: DemoCounts | undefined;
}

export interface CommandView {
  /** The full name, including the subcommand group and the subcommand. */
  readonly name: string;
  readonly description: string;
  readonly options: readonly { readonly name: string; readonly required: boolean; readonly hint: string }[];
}

export interface Named {
  readonly id: string;
  readonly name: string;
}

/** A message, or the notice that a member has joined. */
export type MessageView = Partial<APIMessage> &
  Pick<APIMessage, 'id' | 'type' | 'channel_id' | 'author' | 'timestamp' | 'content' | 'embeds' | 'attachments'> & {
    /** In a reply to a slash command, the command as the visitor typed it. */
    readonly typed?: string | undefined;
  };

export interface ChatView {
  /** The channel that is open. */
  readonly channelId: string;
  /** Where the visitor can chat, with the number of messages in each place. */
  readonly channels: readonly (Named & { readonly messages: number })[];
  /** What the bot shows under its name. */
  readonly activity: string;
  readonly messages: readonly MessageView[];
  readonly commands: readonly CommandView[];
  readonly roles: readonly (Named & { readonly isHeld: boolean })[];
  /** Everything that a mention or a select menu can name. */
  readonly directory: Readonly<Record<'users' | 'roles' | 'channels', readonly Named[]>>;
}

export interface EncodedFile {
  readonly name: string;
  readonly base64: string;
}

export type ModalValue = string | boolean | null | (string | EncodedFile)[];

/** Something that the visitor does on the demo page. It is the body of `POST /actions`. */
export type Action =
  | { readonly kind: 'type'; readonly text: string }
  | { readonly kind: 'component'; readonly messageId: string; readonly customId: string; readonly values?: string[] }
  | { readonly kind: 'modal'; readonly openerId: string; readonly values: Record<string, ModalValue> }
  | { readonly kind: 'reaction'; readonly messageId: string; readonly emoji: string }
  | { readonly kind: 'channel'; readonly channelId: string }
  | { readonly kind: 'join' }
  | { readonly kind: 'role'; readonly roleId: string; readonly isHeld: boolean }
  | { readonly kind: 'pings'; readonly isSending: boolean }
  | { readonly kind: 'kill'; readonly name: string };

export interface ModalView extends APIModalInteractionResponseCallbackData {
  /** The id of the interaction that the bot answered with this modal. */
  readonly openerId: string;
}

export interface ActionResult {
  readonly problem?: string;
  readonly modal?: ModalView;
}

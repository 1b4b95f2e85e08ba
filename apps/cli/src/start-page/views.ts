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

export interface ChatView {
  readonly channel: string;
  /** What the bot shows under its name. */
  readonly activity: string;
  /** In a reply to a slash command, `typed` is the command as the visitor typed it. */
  readonly messages: readonly (APIMessage & { readonly typed?: string | undefined })[];
  readonly commands: readonly CommandView[];
  readonly roles: readonly { readonly id: string; readonly name: string; readonly isHeld: boolean }[];
  /** The name to show for a mention of each user, role or channel, by id. */
  readonly names: Readonly<Record<string, string>>;
}

/** Something that the visitor does on the demo page. It is the body of `POST /actions`. */
export type Action =
  | { readonly kind: 'type'; readonly text: string }
  | { readonly kind: 'component'; readonly messageId: string; readonly customId: string; readonly values?: string[] }
  | { readonly kind: 'modal'; readonly openerId: string; readonly values: Record<string, string> }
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

// What the server sends to the page, and what the page sends back.
import type { APIMessage, APIModalInteractionResponseCallbackData } from 'discord-api-types/v10';

export interface ProcessView {
  readonly name: string;
  readonly pid: number | undefined;
  readonly state: string;
  readonly tone: 'good' | 'warn' | 'bad';
  readonly restarts: number;
}

export interface StatusView {
  readonly at: number;
  readonly problems: readonly string[];
  readonly warnings: readonly string[];
  /** Events that the broker has ever taken. */
  readonly appended: number;
  /** Events that the slowest group has yet to finish. */
  readonly backlog: number;
  readonly requestsWaiting: number;
  readonly shardStages: readonly string[];
  readonly guilds: number;
  readonly identifiesLeft: number | undefined;
  readonly invalidRequests: number | undefined;
  readonly losses: readonly { readonly kind: string; readonly count: number; readonly lastReason: string }[];
}

/** The simulator's own record, which owes nothing to the services' counters. */
export interface Tally {
  readonly isSending: boolean;
  readonly sent: number;
  readonly answered: number;
  /** Pings that have gone unanswered for a minute. */
  readonly overdue: number;
  readonly answeredTwice: number;
  readonly identifies: number;
  readonly resumes: number;
  readonly violations: number;
}

export interface SystemView {
  readonly processes: readonly ProcessView[];
  /** Absent while Redis does not answer. */
  readonly status: StatusView | undefined;
  /** Absent for a real bot. */
  readonly tally: Tally | undefined;
}

export interface CommandView {
  /** With its group and subcommand. */
  readonly name: string;
  readonly description: string;
  readonly options: readonly { readonly name: string; readonly required: boolean; readonly hint: string }[];
}

export interface ChatView {
  readonly channel: string;
  /** What the bot shows under its name. */
  readonly activity: string;
  readonly messages: readonly (APIMessage & { readonly typed?: string | undefined })[];
  readonly commands: readonly CommandView[];
  readonly roles: readonly { readonly id: string; readonly name: string; readonly isHeld: boolean }[];
  /** What a mention of each id shows. */
  readonly names: Readonly<Record<string, string>>;
}

export type Action =
  | { readonly kind: 'type'; readonly text: string }
  | { readonly kind: 'component'; readonly messageId: string; readonly customId: string; readonly values?: string[] }
  | { readonly kind: 'modal'; readonly openerId: string; readonly values: Record<string, string> }
  | { readonly kind: 'role'; readonly roleId: string; readonly isHeld: boolean }
  | { readonly kind: 'pings'; readonly isSending: boolean }
  | { readonly kind: 'kill'; readonly name: string };

export interface ModalView extends APIModalInteractionResponseCallbackData {
  readonly openerId: string;
}

export interface ActionResult {
  readonly problem?: string;
  readonly modal?: ModalView;
}

import type { Clock } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import type { GatewayClient } from '@shardyard/clients/gateway';
import type { Log } from '@shardyard/protocol';
import type { Redact } from '@shardyard/service';
import type { Application } from './application.ts';
import type { ProgressStore } from './delivery/progress-store.ts';
import type { GuildReader } from './snapshot/guild-reader.ts';
import type { Refusal } from './socket/refusal.ts';

/** What all sockets and sessions of one instance share. */
export interface ProxyDeps {
  readonly broker: Broker;
  readonly clock: Clock;
  readonly log: Log;
  /** For text from a bot that is stored in Redis. */
  readonly redact: Redact;
  readonly gateway: GatewayClient;
  readonly guildReader: GuildReader;
  readonly progressStore: ProgressStore;
  /** Resolves once the bot's application is known. */
  readonly application: Promise<Application>;
  /** Where bots resume, which is GATEWAY_PROXY_URL. */
  readonly resumeUrl: string;
  /** The intents with which the gateway service connects to Discord. */
  readonly gatewayIntents: number;
  readonly replayWindowMs: number;
  readonly isValidToken: (token: string) => boolean;
  readonly recordRefusal: (refusal: Refusal) => void;
  readonly countEvents: (count: number) => void;
}

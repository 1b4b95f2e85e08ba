import type { Server } from 'node:http';
import type { Clock } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import type { ConfigWith, VariableName } from '@shardyard/config';
import type { Instance, Reports, ServiceName } from '@shardyard/protocol';
import type { Express } from 'express';
import type { Logger } from './logger.ts';
import type { Metrics } from './metrics/metrics.ts';
import type { Redact } from './redact.ts';

export interface ServiceContext<Required extends VariableName = never> {
  readonly config: ConfigWith<Required>;
  readonly instance: Instance;
  readonly log: Logger;
  readonly redact: Redact;
  readonly clock: Clock;
  readonly metrics: Metrics;
  /** Routes added before `start` first awaits are there for the first request. */
  readonly app: Express;
  readonly server: Server;
  /** It may not be connected yet. Undefined without REDIS_URL. */
  readonly broker: 'REDIS_URL' extends Required ? Broker : Broker | undefined;
  /** Aborts when the service begins to drain. */
  readonly stopping: AbortSignal;
  /** Waits until Redis answers and agrees on the partition count. From then on readiness needs Redis. */
  waitForBroker(): Promise<void>;
  /** `/readyz` answers 200 once `start` has returned and no check names something that it is waiting for. */
  addReadinessCheck(waitingFor: () => string | undefined): void;
  /** Adds a part, as JSON, to what this instance answers to `status`. */
  report<Name extends keyof Reports>(name: Name, read: () => Reports[Name] | Promise<Reports[Name]>): void;
  /** Puts live objects in scope for eval. */
  expose(objects: Readonly<Record<string, unknown>>): void;
  /** Steps run last-added first, all of them even if one fails, and share 9 s. */
  onStop(step: () => void | Promise<void>): void;
  /** Logs the error, drains and exits. An OperatorError tells the supervisor not to restart. */
  fail(error: unknown): void;
}

export interface Service<Required extends VariableName = never> {
  readonly name: ServiceName;
  /** Variables without a default that it cannot run without. */
  readonly requires: readonly Required[];
  start(context: ServiceContext<Required>): Promise<void>;
}

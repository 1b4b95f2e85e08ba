import type { Server } from 'node:http';
import type { Clock } from '@shardyard/async';
import type { Broker } from '@shardyard/broker';
import type { ConfigWith, VariableName } from '@shardyard/config';
import type { Instance, Reports, ServiceName } from '@shardyard/protocol';
import type { Express } from 'express';
import type { Logger } from './logger.ts';
import type { Metrics } from './metrics/metrics.ts';
import type { Redact } from './redact.ts';

/** What `runService` gives to a service's `start`. `Required` names the variables that are known to be set. */
export interface ServiceContext<Required extends VariableName = never> {
  readonly config: ConfigWith<Required>;
  readonly instance: Instance;
  readonly log: Logger;
  readonly redact: Redact;
  readonly clock: Clock;
  readonly metrics: Metrics;
  /** The server already listens. Add routes before the first `await` in `start`, so that no request misses them. */
  readonly app: Express;
  readonly server: Server;
  /** The connection to Redis, which may not be established yet. It is undefined if REDIS_URL is not set. */
  readonly broker: 'REDIS_URL' extends Required ? Broker : Broker | undefined;
  /** Aborts when the service begins to drain. */
  readonly stopping: AbortSignal;
  /**
   * Waits until Redis has passed its checks, and also the cache's own Redis if this service uses it. After this call,
   * the service is ready only while it is connected to Redis.
   */
  waitForBroker(): Promise<void>;
  /**
   * Adds a check that returns what the service is waiting for, or undefined. `/readyz` answers 200 when `start` has
   * returned and every check returns undefined.
   */
  addReadinessCheck(waitingFor: () => string | undefined): void;
  /** Adds a report to this instance's answer to the `status` call. The report is sent as JSON. */
  report<Name extends keyof Reports>(name: Name, read: () => Reports[Name] | Promise<Reports[Name]>): void;
  /** Makes these objects available to `/eval` under their keys. docs/eval.md lists the names. */
  expose(objects: Readonly<Record<string, unknown>>): void;
  /**
   * Adds a drain step. The step that was added last runs first, and a step that fails does not stop the others. All
   * steps together have 9 s.
   */
  onStop(step: () => void | Promise<void>): void;
  /**
   * Logs the error, drains and exits. An OperatorError gives exit code 78, which tells the supervisor not to restart
   * the service. Any other error gives exit code 1.
   */
  fail(error: unknown): void;
}

/** What each folder in services/ exports, and what `runService` runs. */
export interface Service<Required extends VariableName = never> {
  readonly name: ServiceName;
  /** The variables that have no default and that this service needs. */
  readonly requires: readonly Required[];
  start(context: ServiceContext<Required>): Promise<void>;
}

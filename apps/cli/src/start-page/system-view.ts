import { BOTS_GROUP, type Status } from '@shardyard/protocol';
import { summarizeBots } from '../status/summarize-bots.ts';
import type { Stage } from '../supervisor/supervised-program.ts';
import type { GatewayProxyView, ProcessView, StatusView } from './views.ts';

/** What the start page needs of a supervised process. */
export interface ProcessHandle {
  readonly name: string;
  readonly pid: number | undefined;
  readonly stage: Stage;
  readonly restarts: number;
  kill(): void;
}

function stateOf({ name, stage, pid }: ProcessHandle, status: Status | undefined): Pick<ProcessView, 'state' | 'tone'> {
  if (stage !== 'running') return { state: stage === 'needs-operator' ? 'down: see the log' : stage, tone: 'bad' };
  // Redis is not among the instances. It is ready if the status could be read from it.
  if (name === 'redis') return status ? { state: 'ready', tone: 'good' } : { state: 'starting', tone: 'warn' };
  if (!status) return { state: 'waiting for Redis', tone: 'warn' };
  const waitingFor = status.instances.find((instance) => instance.pid === pid)?.waitingFor;
  if (!waitingFor) return { state: 'starting', tone: 'warn' };
  if (waitingFor.length > 0) return { state: `waiting for ${waitingFor[0]}`, tone: 'warn' };
  return { state: 'ready', tone: 'good' };
}

/** One row of the page's table of processes. */
export function processView(process: ProcessHandle, status: Status | undefined): ProcessView {
  const { name, pid, restarts } = process;
  return { name, pid, restarts, ...stateOf(process, status) };
}

function gatewayProxyView({ enabledServices, bots, backlog }: Status): GatewayProxyView | undefined {
  if (!enabledServices.includes('gateway-proxy')) return undefined;
  const groups = backlog.groups.filter(({ group }) => group === BOTS_GROUP);
  return { bots: summarizeBots(bots), backlog: groups.reduce((sum, { lag }) => sum + lag, 0) };
}

/** Reduces the status to the figures that the page shows. */
export function statusView(status: Status): StatusView {
  const { at, problems, warnings, backlog, shards, identifyBudget, rest, losses } = status;
  return {
    at,
    problems,
    warnings,
    appended: backlog.appended,
    backlog: Math.max(0, ...backlog.groups.map(({ lag, pending }) => lag + pending)),
    requestsWaiting: rest?.queued ?? 0,
    shardStages: shards.map(({ stage }) => stage),
    guilds: shards.reduce((sum, { guilds = 0 }) => sum + guilds, 0),
    gatewayProxy: gatewayProxyView(status),
    identifiesLeft: identifyBudget?.remaining,
    invalidRequests: rest?.invalid.used,
    losses,
  };
}

import type { Status } from '@shardyard/protocol';
import type { ProcessView, StatusView } from './views.ts';

export interface Process {
  readonly name: string;
  readonly pid: number | undefined;
  readonly stage: 'running' | 'restarting' | 'needs-operator' | 'stopped';
  readonly restarts: number;
  kill(): void;
}

function stateOf({ name, stage, pid }: Process, status: Status | undefined): Pick<ProcessView, 'state' | 'tone'> {
  if (stage !== 'running') return { state: stage === 'needs-operator' ? 'down: see the log' : stage, tone: 'bad' };
  const waits = name === 'redis' ? status && [] : status?.instances.find((each) => each.pid === pid)?.waitingFor;
  if (waits?.length === 0) return { state: 'ready', tone: 'good' };
  if (waits) return { state: `waiting for ${waits[0]}`, tone: 'warn' };
  return { state: status || name === 'redis' ? 'starting' : 'waiting for Redis', tone: 'warn' };
}

export function processView(process: Process, status: Status | undefined): ProcessView {
  const { name, pid, restarts } = process;
  return { name, pid, restarts, ...stateOf(process, status) };
}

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
    identifiesLeft: identifyBudget?.remaining,
    invalidRequests: rest?.invalid.used,
    losses,
  };
}

import type { InstanceRow, ShardRow, Status } from '@shardyard/protocol';
import { duration, groupBy, number, ranges } from './format.ts';

type Row = readonly string[];

/** Nothing at all if it has no rows. */
function table(head: Row, rows: readonly Row[]): string[] {
  if (rows.length === 0) return [];
  const all = [head, ...rows];
  const widths = head.map((_, column) => Math.max(...all.map((row) => row[column]?.length ?? 0)));
  const lineOf = (row: Row): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ');
  return ['', ...all.map((row) => lineOf(row).trimEnd())];
}

function instanceRow({ id, url = '', pid, uptimeMs, waitingFor = [], error }: InstanceRow): Row {
  if (error) return [id, 'no answer'];
  return [id, waitingFor.length === 0 ? 'ready' : 'waiting', url, String(pid), duration(uptimeMs ?? 0)];
}

/** Shards that share a gateway and a stage share a row, so that a thousand still fit on a screen. */
function shardRows(shards: readonly ShardRow[]): Row[] {
  return groupBy(shards, ({ instance, stage }) => `${instance} ${stage}`).map(([, rows]) => {
    const latencies = rows.flatMap(({ latencyMs }) => latencyMs ?? []);
    return [
      rows[0]?.instance ?? '-',
      rows[0]?.stage ?? '',
      number(rows.reduce((sum, { guilds = 0 }) => sum + guilds, 0)),
      latencies.length > 0 ? duration(Math.max(...latencies)) : '-',
      ranges(rows.map(({ id }) => id)),
    ];
  });
}

function budgetRows({ identifyBudget: budget, rest, backlog }: Status): Row[] {
  return [
    ...(budget ? [['identifies', `${number(budget.remaining)} of ${number(budget.total)} left`]] : []),
    ...(rest ? [['invalid requests', `${number(rest.invalid.used)} of ${number(rest.invalid.limit)} used`]] : []),
    ['stored events', number(backlog.stored)],
  ];
}

export function statusText(status: Status): string {
  const { at, healthy, problems, warnings, instances, shards, reshard, backlog, losses } = status;
  const lines = [
    healthy ? 'Healthy.' : 'Unhealthy:',
    ...problems.map((problem) => `  - ${problem}`),
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...table(['INSTANCE', 'STATE', 'ADDRESS', 'PID', 'UP'], instances.map(instanceRow)),
    ...table(['GATEWAY', 'STAGE', 'GUILDS', 'LATENCY', 'SHARDS'], shardRows(shards)),
    ...(reshard ? [`Resharding to ${reshard.to}: ${reshard.stage}.`] : []),
    ...table(
      ['GROUP', 'STREAM', 'UNREAD', 'IN HAND', 'OLDEST'],
      backlog.groups.map(({ group, kind, lag, pending, oldestMs }) => [
        group,
        kind,
        number(lag),
        number(pending),
        lag > 0 ? duration(oldestMs) : '-',
      ]),
    ),
    ...table(['BUDGET', 'NOW'], budgetRows(status)),
    ...table(
      ['LOSS', 'COUNT', 'LAST', 'REASON'],
      losses.map(({ kind, count, lastAt, lastReason }) => [
        kind,
        number(count),
        `${duration(at - lastAt)} ago`,
        lastReason,
      ]),
    ),
    '',
    losses.length === 0
      ? 'Nothing has been lost.'
      : 'Once you have dealt with these, run `shardyard status --clear-losses`.',
  ];
  // A reason can quote users' text, which must not drive the terminal or pose as a row.
  return lines.map((line) => `${line.replace(/\p{Cc}/gu, ' ')}\n`).join('');
}

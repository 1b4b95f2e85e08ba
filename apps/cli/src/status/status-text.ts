import type { InstanceRow, ShardRow, Status } from '@shardyard/protocol';
import { formatDuration, formatNumber, formatRanges } from './format.ts';
import { groupBy } from './group-by.ts';
import { summarizeBots } from './summarize-bots.ts';

type Row = readonly string[];

const CONTROL_CHARACTERS = /\p{Cc}/gu;

/** Returns an empty line and then the aligned lines of a table. A table without rows gives no lines at all. */
function table(head: Row, rows: readonly Row[]): string[] {
  if (rows.length === 0) return [];
  const all = [head, ...rows];
  const widths = head.map((_, column) => Math.max(...all.map((row) => row[column]?.length ?? 0)));
  const lineOf = (row: Row): string => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  ');
  return ['', ...all.map((row) => lineOf(row).trimEnd())];
}

function stateOf({ service, waitingFor = [], enabledServices }: InstanceRow): string {
  if (waitingFor.length > 0) return 'waiting';
  return enabledServices?.every((name) => name !== service) ? 'switched off' : 'ready';
}

function instanceRow(instance: InstanceRow): Row {
  const { id, url = '', pid, uptimeMs, error } = instance;
  if (error) return [id, 'no answer'];
  return [id, stateOf(instance), url, String(pid), formatDuration(uptimeMs ?? 0)];
}

/** Shards with the same gateway and stage are shown in one row, so that a thousand shards fit on a screen. */
function shardRows(shards: readonly ShardRow[]): Row[] {
  return groupBy(shards, ({ instance, stage }) => `${instance} ${stage}`).map(([, rows]) => {
    const latencies = rows.flatMap(({ latencyMs }) => latencyMs ?? []);
    return [
      rows[0]?.instance ?? '-',
      rows[0]?.stage ?? '',
      formatNumber(rows.reduce((sum, { guilds = 0 }) => sum + guilds, 0)),
      latencies.length > 0 ? formatDuration(Math.max(...latencies)) : '-',
      formatRanges(rows.map(({ id }) => id)),
    ];
  });
}

function budgetRows({ identifyBudget: budget, rest, backlog }: Status): Row[] {
  return [
    ...(budget ? [['identifies', `${formatNumber(budget.remaining)} of ${formatNumber(budget.total)} left`]] : []),
    ...(rest
      ? [['invalid requests', `${formatNumber(rest.invalid.used)} of ${formatNumber(rest.invalid.limit)} used`]]
      : []),
    ['stored events', formatNumber(backlog.stored)],
  ];
}

/** Formats the status as the tables that `shardyard status` prints. */
export function statusText(status: Status): string {
  const { at: nowMs, healthy, problems, warnings, instances, shards, reshard, backlog, losses } = status;
  const lines = [
    healthy ? 'Healthy.' : 'Unhealthy:',
    ...problems.map((problem) => `  - ${problem}`),
    ...warnings.map((warning) => `Warning: ${warning}`),
    ...table(['INSTANCE', 'STATE', 'ADDRESS', 'PID', 'UP'], instances.map(instanceRow)),
    ...table(['GATEWAY', 'STAGE', 'GUILDS', 'LATENCY', 'SHARDS'], shardRows(shards)),
    ...(reshard ? [`Resharding to ${reshard.to}: ${reshard.stage}.`] : []),
    ...table(
      ['BOT', 'STAGE', 'GUILDS', 'LAG', 'SHARD IDS'],
      summarizeBots(status.bots).map((bot) => [bot.library, bot.stage, bot.guilds, bot.lag, bot.shards]),
    ),
    ...table(
      ['GROUP', 'STREAM', 'UNREAD', 'PENDING', 'OLDEST'],
      backlog.groups.map(({ group, kind, lag, pending, oldestMs }) => [
        group,
        kind,
        formatNumber(lag),
        formatNumber(pending),
        lag > 0 ? formatDuration(oldestMs) : '-',
      ]),
    ),
    ...table(['BUDGET', 'NOW'], budgetRows(status)),
    ...table(
      ['LOSS', 'COUNT', 'LAST', 'REASON'],
      losses.map(({ kind, count, lastAt, lastReason }) => [
        kind,
        formatNumber(count),
        `${formatDuration(nowMs - lastAt)} ago`,
        lastReason,
      ]),
    ),
    '',
    losses.length === 0
      ? 'Nothing has been lost.'
      : 'Once you have dealt with these, run `shardyard status --clear-losses`.',
  ];
  // A reason can quote text from Discord's users. Control characters in it could give commands to the terminal, and a
  // line break could make it look like another row.
  return lines.map((line) => `${line.replace(CONTROL_CHARACTERS, ' ')}\n`).join('');
}

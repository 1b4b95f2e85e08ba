import { readFileSync } from 'node:fs';
import { createCache } from '@shardyard/drc';
import { readAllOfRedis } from '@shardyard/harness';
import type { ChaosStack } from './chaos-stack.ts';
import { REPLY_EVERY } from './load.ts';

/** Whether one guarantee held in a chaos run, with the counts that show it. */
export interface Finding {
  readonly guarantee: string;
  readonly holds: boolean;
  readonly counts: Readonly<Record<string, number>>;
  readonly details?: readonly string[];
}

const recordsOf = (chaos: ChaosStack, kind: string): string[][] =>
  readFileSync(chaos.recordFile, 'utf8')
    .split('\n')
    .map((line) => line.split(' '))
    .filter(([first]) => first === kind);

function brokerFinding({ auditor }: ChaosStack): Finding {
  const { sent, lost, doubled, outOfOrder } = auditor.result();
  return {
    guarantee: '1. Events enter the broker once, in order',
    holds: sent > 0 && lost + doubled + outOfOrder === 0,
    counts: { sent, lost, doubled, outOfOrder },
  };
}

function handlerFinding(chaos: ChaosStack, replayed: number): Finding {
  const { traffic } = chaos.stack.simulator;
  const { handlerDeaths, handlerFreezes } = chaos.expected;
  const audit = traffic.audit();
  const seen = new Set<string>();
  let marked = 0;
  let unmarkedRepeats = 0;
  for (const [, guildId = '', number, isMarked] of recordsOf(chaos, 'message')) {
    audit.record(guildId, Number(number));
    if (isMarked === '1') marked++;
    else if (seen.has(`${guildId} ${number}`)) unmarkedRepeats++;
    seen.add(`${guildId} ${number}`);
  }
  const { lost, outOfOrder } = audit.result();
  const replies = [...chaos.load.replies.values()];
  const due = [...traffic.sentByGuild.values()].reduce((sum, last) => sum + Math.floor(last / REPLY_EVERY), 0);
  const repliedTwice = replies.filter((count) => count > 1).length;
  const wasInterrupted =
    handlerDeaths > 0 || chaos.replicas('handler').some(({ output }) => output.includes('Leases were lost'));
  return {
    guarantee: '2. Handlers get each once, or marked, in order',
    holds:
      lost + outOfOrder + repliedTwice === 0 &&
      replies.length === due &&
      (wasInterrupted || marked <= replayed) &&
      // A freeze can fall between the check of the lease and the first line of one handler.
      unmarkedRepeats <= handlerFreezes,
    counts: {
      lost,
      outOfOrder,
      marked,
      unmarkedRepeats,
      replies: replies.length,
      unanswered: due - replies.length,
      repliedTwice,
    },
  };
}

async function cacheFinding(chaos: ChaosStack): Promise<Finding> {
  const reads = recordsOf(chaos, 'topic');
  const stale = reads.filter(([, topic, cached]) => !(Number(cached) >= Number(topic))).length;
  const { channels } = createCache(chaos.stack.broker.redis);
  let wrongAtEnd = 0;
  for (const [id, topic] of chaos.load.topics) {
    const channel = await channels.get(id);
    if (!channel || !('topic' in channel) || channel.topic !== topic) wrongAtEnd++;
  }
  return {
    guarantee: '3. The cache is never older than the event',
    holds: reads.length > 0 && stale + wrongAtEnd === 0,
    counts: { reads: reads.length, stale, wrongAtEnd },
  };
}

function identifyFinding({ stack, expected }: ChaosStack): Finding {
  const { identifies, resumes } = stack.simulator.stats;
  return {
    guarantee: '4. No identify but for new shards and ended sessions',
    holds: identifies === expected.identifies,
    counts: { identifies, needed: expected.identifies, resumes },
  };
}

function limitsFinding({ stack: { simulator } }: ChaosStack): Finding {
  const { requests, rateLimited, foretold429s } = simulator.stats;
  const violations = simulator.violations.count();
  return {
    guarantee: '5. No 429 that the headers predicted, no ban, no broken rule',
    holds: requests > 0 && foretold429s + violations === 0,
    counts: { requests, all429s: rateLimited, foretold429s, violations },
    details: simulator.violations
      .list()
      .map(({ kind, detail, at }) => `${new Date(at).toISOString()} ${kind}: ${detail}`),
  };
}

async function lossFinding(chaos: ChaosStack, deadLetters: number): Promise<Finding> {
  const { losses } = JSON.parse((await chaos.command('status', '--json')).output) as {
    losses: { kind: string; count: number; lastReason: string }[];
  };
  const shown = (kind: string): number => losses.find((loss) => loss.kind === kind)?.count ?? 0;
  const isInjectedGap = (kind: string): boolean =>
    kind === 'sequence-gap' && shown(kind) === chaos.expected.sequenceGaps;
  const expectedKinds = ['session-lost', 'dead-letter', ...(chaos.expected.closedLogs > 0 ? ['log-dropped'] : [])];
  const others = losses.filter(({ kind }) => !expectedKinds.includes(kind) && !isInjectedGap(kind));
  const { lostSessions, handlerDeaths, handlerFreezes } = chaos.expected;
  // If a process dies just after a handler throws, the event is redelivered and becomes no dead letter.
  const throws = recordsOf(chaos, 'throw').length;
  const areThrowsKept = deadLetters >= throws || handlerDeaths + handlerFreezes > 0;
  // A process that dies between counting a dead letter and storing it leaves the count too high, never too low.
  const areDeadLettersCounted =
    handlerDeaths > 0 ? shown('dead-letter') >= deadLetters : shown('dead-letter') === deadLetters;
  return {
    guarantee: '6. Whatever is lost shows in status',
    holds: shown('session-lost') === lostSessions && areDeadLettersCounted && areThrowsKept && others.length === 0,
    counts: {
      sessionsEnded: lostSessions,
      sessionsShown: shown('session-lost'),
      throws,
      deadLetters,
      deadLettersShown: shown('dead-letter'),
      otherLosses: others.length,
    },
    details: losses.map(({ kind, count, lastReason }) => `${kind} x${count}: ${lastReason}`),
  };
}

async function secretsFinding({ stack, influx }: ChaosStack): Promise<Finding> {
  const pages = await Promise.all(stack.services.map(async ({ url }) => (await fetch(`${url}/metrics`)).text()));
  const texts = [stack.output(), pages.join(''), influx.received, await readAllOfRedis(stack.redis.client)];
  const secrets = [stack.simulator.token, stack.env.PROXY_SECRET, stack.env.INFLUX_TOKEN, stack.redis.password];
  const leaks = texts.flatMap((text) => secrets.filter((secret = '') => text.includes(secret))).length;
  return {
    guarantee: '7. No secret in logs, metrics or Redis',
    holds: leaks === 0 && texts.every((text) => text.length > 0),
    counts: { kilobytesSearched: Math.round(texts.join('').length / 1_000), leaks },
  };
}

function libraryBotFinding(chaos: ChaosStack): Finding {
  const { traffic, stats } = chaos.stack.simulator;
  const audit = traffic.audit();
  for (const [, guildId = '', number] of recordsOf(chaos, 'discord.js')) audit.record(guildId, Number(number));
  // A process that ends may have handled events that it had not acknowledged, so doubled events break no guarantee.
  const { sent, lost, outOfOrder, doubled } = audit.result();
  const extraIdentifies = stats.identifies - chaos.expected.identifies;
  return {
    guarantee: '8. A discord.js bot gets every event, in order, with no identify',
    holds: sent > 0 && lost + outOfOrder === 0 && extraIdentifies === 0,
    counts: { sent, lost, outOfOrder, doubled, extraIdentifies, botStarts: chaos.libraryBot.startCount },
  };
}

/** Compares what happened with the simulator's own record, after the dead letters were replayed. */
export async function checkGuarantees(chaos: ChaosStack, deadLetters: number): Promise<Finding[]> {
  return [
    brokerFinding(chaos),
    handlerFinding(chaos, deadLetters),
    await cacheFinding(chaos),
    identifyFinding(chaos),
    limitsFinding(chaos),
    await lossFinding(chaos, deadLetters),
    await secretsFinding(chaos),
    libraryBotFinding(chaos),
  ];
}

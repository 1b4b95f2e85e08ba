import { pause } from '@shardyard/async';
import { createRestClient } from '@shardyard/clients/rest';
import { type Config, intentNames } from '@shardyard/config';
import { is64BitSnowflake, OperatorError } from '@shardyard/protocol';
import manifest from '../../../../../package.json' with { type: 'json' };
import { EXIT_INTERRUPTED } from '../../supervisor/shutdown.ts';
import { type CommandDeps, withBroker } from '../../with-broker.ts';
import { type Finding, formatFinding } from '../finding.ts';
import type { LiveLimits } from './live-deps.ts';
import { runSteps } from './run-steps.ts';

const LIMITS: LiveLimits = { waitMs: 8_000, settleMs: 400, pauseMs: 3_000 };
const REQUEST_TIMEOUT_MS = 5_000;
/** This leaves time to finish the last request and to delete the message within a minute. */
const STEPS_TIMEOUT_MS = 35_000;
const READING_TIME_MS = 3_000;
const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const describePlan = (channelId: string): string => `This check takes under a minute. In channel ${channelId} it will:
  1. post one silent message that mentions nobody, and follow it through the gateway and the cache;
  2. send that message again with the same nonce, which must post nothing;
  3. disconnect the channel's shard for at most ${LIMITS.pauseMs / 1000} s, edit the message, and see the edit replayed;
  4. delete the message, also if a step fails or you press Ctrl-C.
The shard resumes, which spends no identify. Its events and commands are late by that time. Your bot sees the message.
`;

function describeSetUp({ DISCORD_API_URL, DISCORD_INTENTS, GATEWAY_COMPRESSION }: Config): string {
  const isDiscord = new URL(DISCORD_API_URL).hostname === 'discord.com';
  return [
    `Shardyard ${manifest.version}, Node ${process.versions.node}, ${process.platform} ${process.arch}`,
    `API: ${isDiscord ? 'discord.com' : 'not discord.com'}. Compression: ${GATEWAY_COMPRESSION}.`,
    `Intents: ${intentNames(DISCORD_INTENTS).join(', ')}`,
  ].join('\n');
}

/** Prints the plan and the report, and returns the exit code. */
async function runAndPrint({ broker, config, redact }: CommandDeps, channelId: string): Promise<number> {
  const stop = new AbortController();
  const interruption = new Error('The check was interrupted.');
  // A second signal is ignored too. npm passes one Ctrl-C on twice, and the deletion has a time limit of its own.
  for (const name of STOP_SIGNALS) process.on(name, () => stop.abort(interruption));
  console.log(describePlan(channelId));
  if (process.stdout.isTTY) await pause(broker.clock, READING_TIME_MS, stop.signal);

  const { REST_URL: url, PROXY_SECRET: secret, DISCORD_TOKEN: token } = config;
  const rest = createRestClient({ url, secret, token, timeoutMs: REQUEST_TIMEOUT_MS });
  const cancelTimer = broker.clock.after(STEPS_TIMEOUT_MS, () => stop.abort(new Error('The time was up.')));
  const findings: Finding[] = [];
  console.log(describeSetUp(config));
  await runSteps({ broker, config, rest, limits: LIMITS, signal: stop.signal }, channelId, (finding) => {
    findings.push(finding);
    console.log(redact(formatFinding(finding)));
  });
  cancelTimer();
  const passedCount = findings.filter(({ verdict }) => verdict === 'ok').length;
  console.log(`\n${passedCount} of ${findings.length} steps passed. This report holds no secret, so you can share it.`);
  if (stop.signal.reason === interruption) return EXIT_INTERRUPTED;
  return stop.signal.aborted || findings.some(({ verdict }) => verdict === 'fail') ? 1 : 0;
}

/** Runs `shardyard doctor --live`, which proves a running system against the Discord that it is connected to. */
export async function liveCheck(channelId: string): Promise<void> {
  if (!is64BitSnowflake(channelId)) {
    throw new OperatorError(
      '--live takes the id of a channel, which is all digits. Turn on Developer Mode in Discord and use "Copy Channel ID".',
    );
  }
  process.exitCode = await withBroker((deps) => runAndPrint(deps, channelId));
}

import { createHash } from 'node:crypto';
import { backoffDelay, pause, runInBackground, withTimeout } from '@shardyard/async';
import { type InstanceStatus, OperatorError, type ServiceName } from '@shardyard/protocol';
import manifest from '../../../package.json' with { type: 'json' };
import type { ServiceContext } from './service.ts';

type Context = ServiceContext<'DISCORD_TOKEN'>;

export interface TokenToProve {
  readonly botId: string;
  readonly token: string;
  /** Resolves when one request may be sent with this token. If it rejects, the request is tried again later. */
  readonly takePermit?: () => Promise<unknown>;
}

const USER_AGENT = `DiscordBot (https://www.npmjs.com/package/shardyard, ${manifest.version})`;
const REDIS_TIMEOUT_MS = 1_000;
const DISCORD_TIMEOUT_MS = 5_000;
const BACKOFF = { firstMs: 2_000, maxMs: 60_000 };
/** A 403 or 429 counts toward a ban. So if it names no wait, the wait is long. */
const WAIT_AFTER_INVALID_MS = 600_000;
const MAX_WAIT_MS = 7 * 86_400_000;
const PROOF_TTL_MS = 30 * 86_400_000;
const CHECK_REPLICAS_EVERY_MS = 1_000;

/** Returns undefined if Discord accepts the token, and otherwise why there is no answer yet. Throws after a 401. */
async function askDiscord(
  { config }: Context,
  { botId, token, takePermit }: TokenToProve,
): Promise<{ problem: string; minWaitMs: number } | undefined> {
  let response: Response;
  try {
    await takePermit?.();
    response = await fetch(`${config.DISCORD_API_URL}/v10/users/@me`, {
      headers: { authorization: `Bot ${token}`, 'user-agent': USER_AGENT },
      redirect: 'error',
      signal: AbortSignal.timeout(DISCORD_TIMEOUT_MS),
    });
    await response.body?.cancel();
  } catch (error) {
    // The error's message is left out, because it can quote the token.
    return { problem: `no response (${(error as Error).name})`, minWaitMs: 0 };
  }
  const { ok, status, headers } = response;
  if (ok) return undefined;
  if (status === 401) {
    const name = token === config.DISCORD_TOKEN ? 'DISCORD_TOKEN' : `the token of bot ${botId} in EXTRA_BOT_TOKENS`;
    throw new OperatorError(
      `Discord refused ${name}. Copy a new one from the Bot page of the Discord developer portal.`,
    );
  }
  const askedWaitMs = Math.min(Number(headers.get('retry-after')) * 1_000, MAX_WAIT_MS);
  const defaultWaitMs = status === 403 || status === 429 ? WAIT_AFTER_INVALID_MS : 0;
  return { problem: `status ${status}`, minWaitMs: askedWaitMs || defaultWaitMs };
}

/** Resolves when Discord has accepted the token, now or earlier. Redis keeps a digest of each bot's last such token. */
async function proveToken(context: Context, bot: TokenToProve, onNoAnswer: () => void): Promise<void> {
  const { broker, clock, config, log, stopping } = context;
  const key = broker?.keys.named(`proven-token:${bot.botId}`) ?? '';
  const digest = createHash('sha256').update(`${config.DISCORD_API_URL} ${bot.token}`).digest('hex').slice(0, 32);
  const logRedisFailure = (err: unknown): void => log.debug({ err }, 'The proof of a token cannot be shared.');
  const readProof = async (): Promise<string | null | undefined> => {
    while (broker && !broker.isConnected && clock.now() < redisDeadline) await pause(clock, 20, stopping);
    return broker?.redis.get(key);
  };
  const redisDeadline = clock.now() + REDIS_TIMEOUT_MS;
  const stored = await withTimeout(clock, REDIS_TIMEOUT_MS, 'Reading a proof', readProof()).catch(logRedisFailure);
  for (let failures = 0; stored !== digest; failures++) {
    stopping.throwIfAborted();
    const failure = await askDiscord(context, bot);
    if (!failure) break;
    const waitMs = Math.ceil(Math.max(failure.minWaitMs, backoffDelay(failures, BACKOFF)));
    log.warn({ bot: bot.botId, problem: failure.problem, waitMs }, 'Discord has not confirmed the token yet.');
    onNoAnswer();
    await pause(clock, waitMs, stopping);
  }
  void broker?.redis.set(key, digest, 'PX', PROOF_TTL_MS).catch(logRedisFailure);
}

/** False also if Redis cannot be reached, because this instance may then be the only one that can serve. */
async function hasReadyReplica({ broker, clock, instance }: Context, name: ServiceName): Promise<boolean> {
  if (!broker?.isConnected) return false;
  const ask = async (): Promise<boolean> => {
    const others = (await broker.instances()).filter(({ id, service }) => service === name && id !== instance.id);
    const outcomes = await broker.calls.callEach(others, 'status', undefined, REDIS_TIMEOUT_MS);
    return outcomes.some((outcome) => outcome.ok && (outcome.value as InstanceStatus).waitingFor.length === 0);
  };
  return withTimeout(clock, 3 * REDIS_TIMEOUT_MS, 'Asking the replicas', ask()).catch(() => false);
}

/**
 * Resolves when this instance may take work, which is when Discord has accepted all its tokens. If Discord refuses
 * one, the service fails with an OperatorError.
 *
 * While Discord gives no answer, the instance leaves the work to a ready replica. If there is none, it has nothing
 * good to replace. It then takes work, and goes on asking Discord.
 */
export function proveTokens(context: Context, name: ServiceName, tokens: readonly TokenToProve[]): Promise<void> {
  const { clock, log, stopping } = context;
  return new Promise((resolve, reject) => {
    let isWatching = false;
    let isDecided = false;
    const watchReplicas = async (): Promise<void> => {
      isWatching = true;
      while (!isDecided && !stopping.aborted && (await hasReadyReplica(context, name))) {
        await pause(clock, CHECK_REPLICAS_EVERY_MS, stopping);
      }
      if (isDecided || stopping.aborted) return;
      log.warn('No other replica is ready, so this one starts before Discord has confirmed its tokens.');
      resolve();
    };
    const onNoAnswer = (): void => {
      if (!isWatching) runInBackground(watchReplicas(), stopping);
    };
    stopping.addEventListener('abort', () => reject(stopping.reason), { once: true });
    Promise.all(tokens.map((token) => proveToken(context, token, onNoAnswer)))
      .finally(() => {
        isDecided = true;
      })
      .then(
        () => resolve(),
        (error: unknown) => stopping.aborted || context.fail(error),
      );
  });
}

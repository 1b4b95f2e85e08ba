import { createHash } from 'node:crypto';
import { pause, runInBackground, withTimeout } from '@shardyard/async';
import { askDiscord, askUntilAnswered, DiscordApi } from '@shardyard/clients/gateway-info';
import { type InstanceStatus, OperatorError, type ServiceName } from '@shardyard/protocol';
import type { ServiceContext } from './service.ts';

type Context = ServiceContext<'DISCORD_TOKEN'>;

export interface TokenToProve {
  readonly botId: string;
  readonly token: string;
  /** Resolves when one request may be sent with this token. If it rejects, the request is tried again later. */
  readonly takePermit?: () => Promise<unknown>;
}

const REDIS_TIMEOUT_MS = 1_000;
const PROOF_TTL_MS = 30 * 86_400_000;
const CHECK_REPLICAS_EVERY_MS = 1_000;

function refusal({ config }: Context, { botId, token }: TokenToProve): OperatorError {
  const name = token === config.DISCORD_TOKEN ? 'DISCORD_TOKEN' : `the token of bot ${botId} in EXTRA_BOT_TOKENS`;
  return new OperatorError(
    `Discord refused ${name}. Copy a new one from the Bot page of the Discord developer portal.`,
  );
}

/**
 * Resolves when Discord has accepted the token, now or earlier. Redis keeps a digest of each bot's last such token.
 * `ProvenSettings` would not do here: it keeps a token that has been replaced, and it waits for Redis without a limit.
 */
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
  const question = { ...bot, api: new DiscordApi(config), path: '/users/@me' };
  const ask = async () => {
    const answer = await askDiscord(broker, question, stopping);
    if (answer.kind === 'no-answer') onNoAnswer();
    return answer;
  };
  if (stored !== digest) {
    const { kind } = await askUntilAnswered(context, ask, { bot: bot.botId });
    if (kind === 'token-refused') throw refusal(context, bot);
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

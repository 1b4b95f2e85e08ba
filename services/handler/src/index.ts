import { pause, retry, whenAborted } from '@shardyard/async';
import { type RestClient, RestError } from '@shardyard/clients/rest';
import { intentNames } from '@shardyard/config';
import { OperatorError } from '@shardyard/protocol';
import { connectRedis } from '@shardyard/redis';
import type { Service, ServiceContext } from '@shardyard/service';
import { builtInModules } from './built-ins.ts';
import { CommandKeeper } from './commands/keeper.ts';
import { DeadLetters } from './dead-letters.ts';
import { Acknowledger } from './delivery/acknowledger.ts';
import { Consumer } from './delivery/consumer.ts';
import { InteractionAges } from './delivery/interaction-ages.ts';
import { Trials } from './delivery/trials.ts';
import { createHost, learnApplicationId, restClientFor } from './host.ts';
import { declareMetrics } from './metrics.ts';
import { LiveModules } from './modules/live-modules.ts';
import { answerCalls } from './remote.ts';
import { Runner } from './running/runner.ts';
import { Watches } from './running/watches.ts';
import { showStatus } from './status.ts';
import { Tasks } from './tasks.ts';
import { startWatchdog } from './watchdog.ts';

export * from './operator.ts';

type Context = ServiceContext<'REDIS_URL'>;

/** Of the 9 s for a drain, this much goes to running handlers. */
const FINISH_LIMIT_MS = 7_000;
/** How long a replaced module's running handlers get before it is cleaned up. */
const REPLACED_LIMIT_MS = 5_000;
/** Readiness and a reload wait this long for the commands. The sync goes on afterwards. */
const SYNC_WAIT_MS = 10_000;

async function waitForRest(
  { clock, stopping, log, addReadinessCheck: readyWhen }: Context,
  rest: RestClient,
): Promise<void> {
  let waitingFor: string | undefined = 'rest';
  readyWhen(() => waitingFor);
  await retry(() => learnApplicationId(rest), {
    clock,
    signal: stopping,
    backoff: { firstMs: 250, maxMs: 10_000 },
    onFailure(error) {
      if (error instanceof RestError && error.status === 401) {
        throw new OperatorError(`${error.message}\nCheck that PROXY_SECRET is the same here and in rest.`);
      }
      log.warn({ problem: (error as Error).message }, 'Waiting for rest.');
    },
  });
  waitingFor = undefined;
}

async function start(context: Context): Promise<void> {
  const { config, broker, log, clock, redact, stopping } = context;
  const { HANDLER_GROUP: group, HANDLER_TIMEOUT_MS: timeoutMs } = config;
  const metrics = declareMetrics(context.metrics);
  const rest = restClientFor(config);
  const cacheRedis = config.CACHE_REDIS_URL ? connectRedis(config.CACHE_REDIS_URL) : broker.redis;
  const watches = new Watches(broker);
  const host = createHost({ config, broker, cacheRedis, rest, log, watches, metrics });
  const modules = new LiveModules({
    link: broker,
    host,
    folder: config.BOT_DIR,
    builtIns: builtInModules(context),
    intents: intentNames(config.DISCORD_INTENTS),
    isWatching: config.BOT_WATCH ?? false,
    stopping,
  });
  let consumer: Consumer | undefined;
  context.addReadinessCheck(() => (!consumer && modules.problem ? 'a module to be fixed' : undefined));
  context.onStop(() => modules.unloadAll());
  await context.waitForBroker();
  await waitForRest(context, rest);
  await modules.start();
  startWatchdog(timeoutMs);

  const deadLetters = new DeadLetters(broker, group, redact, metrics.onDeadLetter);
  const runner = new Runner({ broker, host, modules: modules.current, watches, deadLetters, metrics, timeoutMs });
  const tasks = new Tasks({ link: broker, host, modules: modules.current, metrics, timeoutMs });
  const commands = new CommandKeeper({ link: broker, rest, group, signal: stopping });
  const acknowledger = new Acknowledger(broker);
  const givenUp = new AbortController();
  answerCalls({ broker, modules, runner, deadLetters });
  consumer = new Consumer({
    broker,
    group,
    runner,
    acknowledger,
    deadLetters,
    trials: new Trials(broker, group),
    ages: new InteractionAges(clock),
    wantedTypes: () => modules.current().wantedTypes,
    slots: config.HANDLER_CONCURRENCY,
    slotsPerGuild: config.HANDLER_GUILD_CONCURRENCY,
    givenUp: givenUp.signal,
  });
  const { pool } = consumer;
  context.onStop(async () => {
    clock.after(FINISH_LIMIT_MS, () => givenUp.abort());
    const others = Promise.all([tasks.stop(), commands.idle()]);
    await Promise.race([pool.stop(), whenAborted(givenUp.signal).then(() => pause(clock, 1_000))]);
    await runner.whenEnded(runner.running, FINISH_LIMIT_MS, givenUp.signal);
    await Promise.race([others, whenAborted(givenUp.signal)]);
    await acknowledger.flush();
    const count = runner.running.length;
    if (count > 0) log.warn({ count }, 'Handlers are still running. Their events will be redelivered.');
  });

  showStatus(context, { consumer, runner, modules, commands, deadLetters });
  context.expose({ ...host.tools, modules, runner, deadLetters });
  context.addReadinessCheck(() => (pool.isSettled ? undefined : 'its partitions'));

  const followModules = (): Promise<void> => {
    tasks.update();
    return Promise.race([commands.sync(modules.current().commandsByScope()), pause(clock, SYNC_WAIT_MS, stopping)]);
  };
  modules.afterSwap = async () => {
    const synced = followModules();
    await runner.whenEnded(runner.running, REPLACED_LIMIT_MS);
    await synced;
  };
  await followModules();
}

export const service: Service<'REDIS_URL'> = { name: 'handler', requires: ['REDIS_URL'], start };

import { pause, whenAborted } from '@shardyard/async';
import { type RestClient, retryRest } from '@shardyard/clients/rest';
import { intentNames, whyHandlersAreOff } from '@shardyard/config';
import { CacheKeys } from '@shardyard/drc';
import { connectRedis } from '@shardyard/redis';
import { type Service, type ServiceContext, waitForSameCache } from '@shardyard/service';
import { answerCalls } from './answer-calls.ts';
import { checkBotBehindRest } from './check-bot.ts';
import { CommandSyncer } from './commands/command-syncer.ts';
import { DeadLetters } from './dead-letters.ts';
import { Acknowledger } from './delivery/acknowledger.ts';
import { GroupConsumer } from './delivery/group-consumer.ts';
import { InteractionAges } from './delivery/interaction-ages.ts';
import { PoisonDetector } from './delivery/poison-detector.ts';
import { createHost, fetchApplicationId, restClientFor } from './host.ts';
import { declareMetrics } from './metrics.ts';
import { builtInModules } from './modules/built-in-modules.ts';
import { LiveModules } from './modules/live-modules.ts';
import { Emitter } from './running/emitter.ts';
import { Runner } from './running/runner.ts';
import { Watches } from './running/watches.ts';
import { registerStatus } from './status.ts';
import { createShardEventRunner } from './tasks/shard-event-runner.ts';
import { createTaskRunner } from './tasks/task-runner.ts';
import { createTimerRunner } from './tasks/timer-runner.ts';
import { startWatchdog } from './watchdog.ts';

export * from './operator.ts';

type Context = ServiceContext<'REDIS_URL'>;

/** A service has 9 s to drain. Running handlers get this much of that time. */
const DRAIN_TIMEOUT_MS = 7_000;
/** After `DRAIN_TIMEOUT_MS`, the handover of the partitions gets this much longer for its last writes. */
const HANDOVER_TIMEOUT_MS = 1_000;
/** The start and a reload wait this long for the command sync. After that, the sync continues in the background. */
const SYNC_WAIT_MS = 10_000;

async function waitForRest(context: Context, rest: RestClient): Promise<void> {
  let waitingFor: string | undefined = 'rest';
  context.addReadinessCheck(() => waitingFor);
  await retryRest(context, () => fetchApplicationId(rest));
  waitingFor = undefined;
}

async function start(context: Context): Promise<void> {
  const { config, broker, log, clock, redact, stopping } = context;
  const whyOff = whyHandlersAreOff(config);
  // The process stays up and ready, because Compose would start it again if it exited.
  if (whyOff) return log.info(`This handler is idle. ${whyOff}`);
  const { HANDLER_GROUP: group, HANDLER_TIMEOUT_MS: timeoutMs } = config;
  const metrics = declareMetrics(context.metrics);
  const rest = restClientFor(config);
  const cacheRedis = config.CACHE_REDIS_URL ? connectRedis(config.CACHE_REDIS_URL) : broker.redis;
  const watches = new Watches(broker);
  const emitter = new Emitter();
  const host = createHost({
    config,
    broker,
    cacheRedis,
    rest,
    log,
    watches,
    metrics,
    emit: (type, dataJson) => emitter.emit(type, dataJson),
    moduleNames: () => modules.userModuleNames,
  });
  const modules: LiveModules = new LiveModules({
    broker,
    host,
    folder: config.BOT_DIR,
    builtIns: builtInModules(context),
    intents: intentNames(config.DISCORD_INTENTS),
    isWatching: config.BOT_WATCH ?? false,
    stopping,
  });
  let consumer: GroupConsumer | undefined;
  context.addReadinessCheck(() => (!consumer && modules.problem ? 'a module to be fixed' : undefined));
  context.onStop(() => modules.unloadAll());
  await context.waitForBroker();
  await waitForSameCache(context, { redis: cacheRedis, keys: new CacheKeys(config.REDIS_PREFIX) });
  await waitForRest(context, rest);
  await checkBotBehindRest(context, rest);
  await modules.start();
  startWatchdog(timeoutMs);

  const deadLetters = new DeadLetters(broker, group, redact, metrics.onDeadLetter);
  const runner = new Runner({ broker, host, modules: modules.current, watches, deadLetters, metrics, timeoutMs });
  emitter.start(runner);
  const runningTasks = new Set<AbortSignal>();
  const leasedWork = [
    createTaskRunner({ broker, host, modules: modules.current, metrics, timeoutMs, runningTasks }),
    createTimerRunner({ broker, group, modules: modules.current, runner, deadLetters }),
    createShardEventRunner({ broker, group, modules: modules.current, runner }),
  ];
  const commands = new CommandSyncer({ broker, rest, group, signal: stopping });
  const acknowledger = new Acknowledger(broker);
  const drainTimedOut = new AbortController();
  answerCalls({ broker, modules, runner, deadLetters });
  consumer = new GroupConsumer({
    broker,
    group,
    runner,
    acknowledger,
    deadLetters,
    poisonDetector: new PoisonDetector(broker, group),
    interactionAges: new InteractionAges(clock),
    wantedTypes: () => modules.current().wantedTypes,
    slots: config.HANDLER_CONCURRENCY,
    slotsPerGuild: config.HANDLER_GUILD_CONCURRENCY,
    drainTimedOut: drainTimedOut.signal,
  });
  const { pool } = consumer;
  context.onStop(async () => {
    clock.after(DRAIN_TIMEOUT_MS, () => drainTimedOut.abort());
    const tasksAndSync = Promise.all([...leasedWork.map((work) => work.stop()), commands.idle()]);
    const handedOver = pool.stop();
    const handoverTimedOut = whenAborted(drainTimedOut.signal).then(() => pause(clock, HANDOVER_TIMEOUT_MS));
    await Promise.race([handedOver, handoverTimedOut]);
    await runner.whenEnded(runner.running, DRAIN_TIMEOUT_MS, drainTimedOut.signal);
    await Promise.race([tasksAndSync, whenAborted(drainTimedOut.signal)]);
    await acknowledger.flush();
    const count = runner.running.length;
    if (count > 0) log.warn({ count }, 'Handlers are still running. Their events will be redelivered.');
  });

  registerStatus(context, { consumer, runner, modules, commands, deadLetters });
  context.expose({ ...host.tools, modules, runner, deadLetters });
  context.addReadinessCheck(() => (pool.isSettled ? undefined : 'its partitions'));

  const applyTasksAndCommands = (): Promise<void> => {
    for (const work of leasedWork) work.update();
    return Promise.race([commands.sync(modules.current().commandsByScope()), pause(clock, SYNC_WAIT_MS, stopping)]);
  };
  modules.afterSwap = applyTasksAndCommands;
  modules.retirements.runningWork = () => [...runner.running, ...runningTasks];
  await applyTasksAndCommands();
}

/** The handler service. It loads the bot's modules, and runs them on the events in the broker. */
export const service: Service<'REDIS_URL'> = { name: 'handler', requires: ['REDIS_URL'], start };

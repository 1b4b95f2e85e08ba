import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createCache } from '@shardyard/drc';
import { Child, type Env, type Stack, startStack, waitFor } from '@shardyard/harness';
import { expect } from 'vitest';
import type { Library } from './libraries.ts';

/** One line that a bot has written with `record`. */
interface BotRecord {
  readonly pid: number;
  readonly event: string;
  readonly values: unknown[];
}

export const REAL_SHARDS = 2;
const GUILDS = 16;
/** Only the first guilds get numbered messages, so tests can change and leave the others. */
const GUILDS_WITH_TRAFFIC = 12;
const MESSAGES_PER_SECOND = 60;
const IDENTIFY_WINDOW_MS = 50;

/** A stack with the gateway proxy, and the processes of one library's bot. */
export class BotStack {
  readonly stack: Stack;
  /** A member of the second last guild, with the nickname `before`. The cache has this member, but not every other. */
  readonly knownUserId: string;
  readonly #library: Library;
  readonly #recordFile: string;
  readonly #bots: Child[] = [];
  readonly #records: BotRecord[] = [];
  #traffic: { readonly sent: number; stop(): void } | undefined;
  #before = { records: 0, doubled: 0, identifies: 0 };

  static async start(library: Library, env: Env = {}): Promise<BotStack> {
    const stack = await startStack({
      services: ['rest', 'identify-queue', 'gateway', 'cache', 'gateway-proxy'],
      simulator: {
        guilds: GUILDS,
        // This guild comes without most of its members, so discord.py requests them before it is ready.
        guildSizes: [1_200],
        shards: REAL_SHARDS,
        maxConcurrency: 16,
        identifyWindowMs: IDENTIFY_WINDOW_MS,
        // These tests are not about speed, and must pass on a busy machine.
        interactionDeadlineMs: 30_000,
      },
      redis: { persistent: true },
      env: { IDENTIFY_WINDOW_MS: String(IDENTIFY_WINDOW_MS), ...env },
    });
    const { actions, world } = stack.simulator;
    const guildId = world.guildIds[GUILDS - 2];
    const { user } = actions.updateMember(guildId, actions.addMember(guildId).user.id, { nick: 'before' });
    const { members } = createCache(stack.redis.client);
    await waitFor('the cache to have the member', async () => (await members.get(guildId, user.id))?.nick);
    return new BotStack(stack, library, user.id);
  }

  private constructor(stack: Stack, library: Library, knownUserId: string) {
    this.stack = stack;
    this.knownUserId = knownUserId;
    this.#library = library;
    this.#recordFile = join(stack.folder, 'records.jsonl');
    writeFileSync(this.#recordFile, '');
    stack.simulator.commands.scope().overwrite(['ping', 'report'].map((name) => ({ name, description: name })));
  }

  /** Starts a process of the bot, and waits until its library is ready with every guild. */
  async startBot(env: Env = {}): Promise<Child> {
    const { REST_URL, GATEWAY_PROXY_URL } = this.stack.env;
    const DISCORD_TOKEN = this.stack.simulator.token;
    const bot = new Child({
      command: this.#library.command,
      args: [this.#library.file],
      cwd: this.stack.folder,
      env: { REST_URL, GATEWAY_PROXY_URL, DISCORD_TOKEN, RECORD_FILE: this.#recordFile, ...env },
    });
    this.#bots.push(bot.spawn());
    await waitFor('the bot to be ready', () => !bot.isRunning || this.recorded('ready', bot).length > 0);
    expect(this.recorded('ready', bot), bot.output).toEqual([[this.stack.simulator.world.guildIds.length]]);
    expect(bot.output).not.toContain('timed out waiting for chunks');
    return bot;
  }

  /**
   * Begins a test: starts the numbered messages, and returns a process that is receiving them. Tests share that
   * process, because a start takes seconds. From here on, `recorded` and `expectAllDelivered` count anew.
   */
  async begin(env: Env = {}): Promise<Child> {
    const { simulator } = this.stack;
    this.#traffic?.stop();
    const bot = this.#bots.findLast(({ isRunning }) => isRunning) ?? (await this.startBot(env));
    const { identifies } = simulator.stats;
    this.#before = { records: this.#readRecords().length, doubled: this.#audit().doubled, identifies };
    const guildIds = simulator.world.guildIds.slice(0, GUILDS_WITH_TRAFFIC);
    this.#traffic = simulator.traffic.start({ perSecond: MESSAGES_PER_SECOND, guildIds });
    await this.waitUntilLive(bot);
    return bot;
  }

  /** The values of each record of that event in this test, from one process or from all. */
  recorded(event: string, bot?: Child): unknown[][] {
    return this.#readRecords()
      .slice(this.#before.records)
      .filter((record) => record.event === event && (!bot || record.pid === bot.pid))
      .map(({ values }) => values);
  }

  /** Waits until Discord has sent more messages, whether or not a bot gets them. */
  async waitForTraffic(): Promise<void> {
    const target = (this.#traffic?.sent ?? 0) + MESSAGES_PER_SECOND / 2;
    await waitFor('more traffic', () => (this.#traffic?.sent ?? 0) >= target);
  }

  /** Waits until the process has received, in every guild with traffic, a message that is not sent yet. */
  async waitUntilLive(bot: Child): Promise<void> {
    const { traffic, world } = this.stack.simulator;
    const sentBefore = new Map(traffic.sentByGuild);
    const isNew = ([guildId, nonce]: unknown[]) =>
      Number(String(nonce).slice(1)) > (sentBefore.get(String(guildId)) ?? 0);
    const liveGuildIds = () => new Set(this.recorded('message', bot).flatMap((one) => (isNew(one) ? one[0] : [])));
    await expect.poll(liveGuildIds).toEqual(new Set(world.guildIds.slice(0, GUILDS_WITH_TRAFFIC)));
  }

  /** Checks a message, a command, and a deferred command with a follow-up. */
  async expectAnswers(): Promise<void> {
    const { user } = this.stack.simulator;
    const wait = { timeoutMs: 45_000 };
    expect((await user.ask('ping', wait)).content).toBe('pong');
    expect((await user.command('ping').reply(wait)).content).toBe('pong');
    const report = user.command('report');
    await expect.poll(() => report.messages().map(({ content }) => content)).toEqual(['report', 'done']);
  }

  /**
   * Stops the traffic, and checks that the bot got all of it in order. A new session repeats what the session before it
   * had not acknowledged, so `mayRepeat` allows that.
   */
  async expectAllDelivered({ mayRepeat = false, identifies = 0, changes = [] as unknown[][] } = {}): Promise<void> {
    const { simulator, broker } = this.stack;
    this.#traffic?.stop();
    await expect.poll(() => this.#audit()).toMatchObject({ lost: 0, outOfOrder: 0 });
    if (!mayRepeat) expect(this.#audit().doubled - this.#before.doubled, 'doubled messages').toBe(0);
    expect(simulator.stats.identifies - this.#before.identifies, 'identifies at Discord').toBe(identifies);
    // Guilds have no order among each other.
    expect(this.recorded('change').sort()).toEqual(changes.toSorted());
    expect(simulator.violations.list()).toEqual([]);
    expect(await broker.losses.read()).toEqual([]);
  }

  /** What the bots and the gateway proxy have printed last, and what the bots have received. */
  output(): string {
    const proxies = this.stack.services.filter(({ name }) => name === 'gateway-proxy');
    const outputs = [...this.#bots, ...proxies].map(({ output }) => output.slice(-3_000));
    return [...outputs, JSON.stringify({ ...this.#audit(), changes: this.recorded('change') })].join('\n');
  }

  async close(): Promise<void> {
    await Promise.all(this.#bots.map((bot) => bot.kill()));
    await this.stack.close();
  }

  #readRecords(): BotRecord[] {
    // The text after the last line break is empty, or is still being written.
    const lines = readFileSync(this.#recordFile, 'utf8').split('\n').slice(this.#records.length, -1);
    for (const line of lines) this.#records.push(JSON.parse(line));
    return this.#records;
  }

  #audit() {
    const audit = this.stack.simulator.traffic.audit();
    for (const { event, values } of this.#readRecords()) {
      if (event === 'message') audit.see({ guild_id: values[0] as string, nonce: values[1] as string });
    }
    return audit.result();
  }
}

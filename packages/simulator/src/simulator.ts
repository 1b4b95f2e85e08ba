import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import { type AddressInfo, isIPv6, type Socket } from 'node:net';
import { StoppableClock } from './clock.ts';
import type { Core } from './core.ts';
import { Gateway } from './gateway/gateway.ts';
import { GatewayControl } from './gateway/gateway-control.ts';
import { Commands } from './interactions/commands.ts';
import { Interactions } from './interactions/interactions.ts';
import { Person } from './interactions/person.ts';
import { type Settings, type SimulatorOptions, settingsFrom } from './options.ts';
import { Attachments } from './records/attachments.ts';
import { Feed } from './records/feed.ts';
import { Stats } from './records/stats.ts';
import { Violations } from './records/violations.ts';
import { RestServer } from './rest/rest-server.ts';
import { auditLogRoutes } from './rest/routes/audit-log.ts';
import { banRoutes } from './rest/routes/bans.ts';
import { channelRoutes } from './rest/routes/channels.ts';
import { commandRoutes } from './rest/routes/commands.ts';
import { guildRoutes } from './rest/routes/guilds.ts';
import { identityRoutes } from './rest/routes/identity.ts';
import { inviteRoutes } from './rest/routes/invites.ts';
import { memberRoutes } from './rest/routes/members.ts';
import { messageRoutes } from './rest/routes/messages.ts';
import { pinRoutes } from './rest/routes/pins.ts';
import { threadMemberRoutes } from './rest/routes/thread-members.ts';
import { threadRoutes } from './rest/routes/threads.ts';
import { webhookRoutes } from './rest/routes/webhooks.ts';
import { Traffic } from './traffic/traffic.ts';
import { Accounts } from './world/accounts.ts';
import { type Actions, bindActions } from './world/actions/bind-actions.ts';
import { createRandomStep, type Step, type StepOptions } from './world/random-step.ts';
import { Snowflakes } from './world/snowflakes.ts';
import { World } from './world/world.ts';

type WorldReads =
  'guildIds' | 'botUser' | 'hasGuild' | 'guild' | 'visible' | 'textChannelIds' | 'place' | 'user' | 'permissions';

/** Read access to the simulated state, including what the bot cannot see. Use `actions` to change it. */
export type WorldView = Pick<World, WorldReads> & {
  readonly messages: Pick<World['messages'], 'list' | 'get' | 'pins'>;
  readonly invites: Pick<World['invites'], 'list' | 'get'>;
};

/** A running simulator. docs/simulator.md describes how to use it. */
export interface Simulator {
  /** The REST base URL. It ends in `/api`, without a version. */
  readonly apiUrl: string;
  readonly token: string;
  /** The main bot's application id, which is also its user id. */
  readonly applicationId: string;
  /** The main bot, then the `extraBots`. */
  readonly bots: readonly { readonly id: string; readonly token: string }[];
  /** Limits, intervals and latency can be changed here while the simulator runs. */
  readonly settings: Settings;
  readonly world: WorldView;
  readonly actions: Actions;
  /** The owner of the first guild, in its first text channel. */
  readonly user: Person;
  readonly commands: Commands;
  readonly feed: Pick<Feed, 'position' | 'list' | 'subscribe' | 'waitFor'>;
  /** The files that the bot and people have uploaded, by attachment id. */
  readonly attachments: Pick<Attachments, 'get'>;
  readonly traffic: Omit<Traffic, 'close'>;
  readonly gateway: GatewayControl;
  readonly rest: Omit<RestServer, 'accept'>;
  readonly violations: Omit<Violations, 'add'>;
  readonly stats: Readonly<Stats>;
  /** Makes one seeded, random change to the world, with one of the `actions`. */
  randomStep(options?: StepOptions): Step;
  /** Creates an OAuth bearer token for a person. The token has its own rate limits. */
  issueBearerToken(userId?: string): string;
  /** Makes a token invalid. REST then responds to it with 401, and Identify closes with 4004. */
  revokeToken(token: string): void;
  close(): Promise<void>;
}

function createCore(settings: Settings, clock: StoppableClock): Core {
  const records = { violations: new Violations(clock), stats: new Stats(), feed: new Feed() };
  const ids = new Snowflakes(clock);
  return { settings, clock, ids, accounts: new Accounts(settings), attachments: new Attachments(ids), ...records };
}

async function listen(server: Server, host: string, port: number): Promise<string> {
  await once(server.listen({ port, host, backlog: 4096 }), 'listening');
  return `${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}

/** Starts a simulated Discord, with a REST API and a gateway, on loopback. Call `close()` on the result to stop it. */
export async function startSimulator(options: SimulatorOptions = {}): Promise<Simulator> {
  const settings = settingsFrom(options);
  const clock = new StoppableClock(settings.clock);
  const core = createCore(settings, clock);
  const world = new World(core);
  const gateway = new Gateway(world);
  const commands = new Commands(core);
  const interactions = new Interactions(world);
  const traffic = new Traffic(gateway);
  const user = new Person(world, commands, interactions);
  const rest = new RestServer(core);
  const routes = [
    identityRoutes(gateway),
    messageRoutes(world),
    channelRoutes(world),
    pinRoutes(world),
    threadRoutes(world),
    threadMemberRoutes(world),
    guildRoutes(world),
    memberRoutes(world),
    banRoutes(world),
    inviteRoutes(world),
    auditLogRoutes(world),
    commandRoutes(world, commands),
    webhookRoutes(world, interactions),
  ];
  for (const route of routes.flat()) rest.route(route);

  // The resume URL has its own port, because clients keep only the origin of a gateway URL.
  const main = createServer({ keepAliveTimeout: 120_000 }, (request, response) => {
    const file = core.attachments.at(request.url ?? '');
    if (file)
      response
        .writeHead(200, { 'content-type': file.contentType, 'content-disposition': 'attachment' })
        .end(file.bytes);
    else rest.accept(request, response);
  });
  const resume = createServer((_, response) => response.writeHead(426).end());
  const sockets = new Set<Socket>();
  for (const server of [main, resume]) {
    server.on('upgrade', (request, socket, head) => gateway.upgrade(request, socket, head, server === resume));
    server.on('connection', (socket) => {
      sockets.add(socket);
      socket.once('close', () => sockets.delete(socket));
    });
  }
  const host = await listen(main, settings.host, settings.port);
  core.attachments.origin = `http://${host}`;
  gateway.url = `ws://${host}`;
  gateway.resumeUrl = `ws://${await listen(resume, settings.host, 0)}`;

  return {
    apiUrl: `http://${host}/api`,
    token: core.accounts.main.token,
    applicationId: core.accounts.main.id,
    bots: core.accounts.bots.map(({ id, token }) => ({ id, token })),
    settings,
    world,
    actions: bindActions(world),
    user,
    commands,
    feed: core.feed,
    attachments: core.attachments,
    traffic,
    gateway: new GatewayControl(gateway),
    rest,
    violations: core.violations,
    stats: core.stats,
    randomStep: createRandomStep(world),
    issueBearerToken: (userId = user.id) => core.accounts.addBearer(world.user(userId)).token,
    revokeToken: (token) => core.accounts.revoke(token),
    async close() {
      clock.stop();
      traffic.close();
      gateway.close();
      core.feed.close();
      const closed = [main, resume].map((server) => new Promise((resolve) => server.close(resolve)));
      for (const socket of sockets) socket.destroy();
      await Promise.all(closed);
    },
  };
}

// Runs the simulator in a container. After GET /start it sends commands and messages, until GET /stop.
import { createServer } from 'node:http';
import { startSimulator } from '../../../../dist/testing.js';

const INTERVAL_MS = 200;

/** GUILD_MEMBERS and MESSAGE_CONTENT are on in the portal, and GUILD_PRESENCES is off. */
const privilegedIntents = (1 << 1) | (1 << 15);
const sim = await startSimulator({ host: 'discord', port: 8080, shards: 2, maxConcurrency: 2, privilegedIntents });
const replies = [];
let messages = 0;
let timer;

function send() {
  const guildId = sim.world.guildIds[replies.length % sim.world.guildIds.length];
  const person = sim.user.with({ guildId, channelId: sim.world.textChannelIds(guildId)[0] });
  const outcome = person.command('ping').reply();
  replies.push(
    outcome.then(
      ({ content }) => (/pong/i.test(content) ? undefined : content),
      (error) => `${new Date().toISOString()} ${error.message}`,
    ),
  );
  person.say(`count ${messages++}`);
}

const ROUTES = {
  '/token': () => sim.token,
  async '/start'() {
    await sim.commands.waitFor('ping');
    await sim.gateway.ready();
    timer = setInterval(send, INTERVAL_MS);
    return sim.stats.identifies;
  },
  async '/stop'() {
    clearInterval(timer);
    const failures = (await Promise.all(replies)).filter(Boolean);
    const { identifies } = sim.stats;
    return { commands: replies.length, failures, messages, identifies, violations: sim.violations.counts() };
  },
};

createServer(async ({ url }, response) => {
  const answer = await Promise.resolve(ROUTES[url]()).catch((error) => {
    response.statusCode = 500;
    return error.message;
  });
  response.end(JSON.stringify(answer));
}).listen(8081, '127.0.0.1');
process.on('SIGTERM', () => process.exit());

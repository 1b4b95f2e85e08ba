// A peer for the benchmark: discord.js's REST proxy.
import { createServer } from 'node:http';
import { proxyRequests } from '@discordjs/proxy';
import { REST } from '@discordjs/rest';

const { DISCORD_API_URL, REST_GLOBAL_LIMIT, PORT } = process.env;
const rest = new REST({ api: DISCORD_API_URL, globalRequestsPerSecond: Number(REST_GLOBAL_LIMIT), retries: 0 });
createServer(proxyRequests(rest)).listen(Number(PORT), '127.0.0.1', () => console.log('listening'));

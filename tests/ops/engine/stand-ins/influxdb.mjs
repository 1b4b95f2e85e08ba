// Stands in for InfluxDB 2. It stores no points, but admits callers by the rules in InfluxDB's source.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

const {
  DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE,
  STATE_FILE = '/var/lib/influxdb2/state.json',
  PORT = 8086,
} = process.env;
const BUCKET = { id: '00000000000000b1', orgID: '00000000000000a1', name: process.env.DOCKER_INFLUXDB_INIT_BUCKET };
const LOGINS = '/private/legacy/authorizations';

// The admin token is read only at the first start.
const state = existsSync(STATE_FILE)
  ? JSON.parse(readFileSync(STATE_FILE, 'utf8'))
  : { adminToken: readFileSync(DOCKER_INFLUXDB_INIT_ADMIN_TOKEN_FILE, 'utf8'), logins: [] };
const save = () => writeFileSync(STATE_FILE, JSON.stringify(state));
save();

/** A version 1 user counts only on the version 1 paths, and only with Basic authentication. */
function answerLogin(path, header) {
  const given = header.startsWith('Basic ') && atob(header.slice('Basic '.length));
  const login = state.logins.find(({ token, password }) => `${token}:${password}` === given);
  const action = { '/write': 'write', '/query': 'read' }[path];
  if (!login || !action) return [401];
  const may = (wanted) => login.permissions.some((one) => one.action === wanted && one.resource.id === BUCKET.id);
  // The mapping from a database to its bucket is found through the buckets that the caller may read.
  if (!may('read')) return [404, { code: 'not found', message: 'no dbrp mapping found' }];
  return [may(action) ? 204 : 403];
}

function answer({ method, url, headers: { authorization = '' } }, body) {
  const { pathname: path, searchParams } = new URL(url, 'http://influxdb');
  if (path === '/health') return [200];
  if (authorization !== `Token ${state.adminToken}`) return answerLogin(path, authorization);
  if (path.endsWith('/write')) return [204];
  if (path === '/api/v2/buckets') return [200, { buckets: searchParams.get('name') === BUCKET.name ? [BUCKET] : [] }];
  if (path === LOGINS && method === 'GET') return [200, { authorizations: state.logins }];
  if (path === LOGINS) {
    const login = { ...JSON.parse(body), id: crypto.randomUUID() };
    if (login.orgID !== BUCKET.orgID || !login.permissions?.length) return [400];
    if (state.logins.some(({ token }) => token === login.token)) return [409];
    state.logins.push(login);
    save();
    return [201, login];
  }
  const index = state.logins.findIndex(({ id }) => path === `${LOGINS}/${id}`);
  if (method === 'DELETE' && index >= 0) {
    state.logins.splice(index, 1);
    save();
    return [204];
  }
  const login = state.logins.find(({ id }) => path === `${LOGINS}/${id}/password`);
  if (!login) return [404];
  const { password } = JSON.parse(body);
  if (password.length < 8 || password.length > 72) return [400];
  login.password = password;
  save();
  return [204];
}

createServer(async (request, response) => {
  const [status, body] = answer(request, await text(request).catch(() => ''));
  response.writeHead(status).end(body && JSON.stringify(body));
}).listen(Number(PORT), process.env.HOST);
process.on('SIGTERM', () => process.exit());

// Stands in for Grafana. It exits unless it can read its provisioning, and lists the dashboards to the admin.
import { readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const readAll = (folder) => readdirSync(folder).map((name) => readFileSync(`${folder}/${name}`, 'utf8'));

// Grafana's start script reads the file through the shell, which drops line breaks at the end.
const password = readFileSync(process.env.GF_SECURITY_ADMIN_PASSWORD__FILE, 'utf8').replace(/\n+$/, '');
for (const kind of ['alerting', 'dashboards', 'datasources']) {
  if (readAll(`/etc/grafana/provisioning/${kind}`).length === 0) throw new Error(`No ${kind} are provisioned.`);
}

createServer(({ url, headers }, response) => {
  if (url === '/api/health') return void response.end('{}');
  if (headers.authorization !== `Basic ${btoa(`admin:${password}`)}`) return void response.writeHead(401).end();
  response.end(JSON.stringify(readAll('/etc/grafana/dashboards').map((text) => ({ uid: JSON.parse(text).uid }))));
}).listen(3000);
process.on('SIGTERM', () => process.exit());

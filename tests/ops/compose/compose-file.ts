import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse as parseEnv } from 'dotenv';
import { parse as parseYaml } from 'yaml';

const REFERENCE = /\$\$|\$\{(\w+):([-?+])((?:\$\{[^}]*\}|[^}])*)\}|\$/g;

function interpolate(text: string, variables: Record<string, string>): string {
  return text.replace(REFERENCE, (match, name, operator, fallback) => {
    if (match === '$$') return '$';
    if (match === '$') throw new Error(`This check knows only $$ and the :-, :? and :+ forms, not: ${text}`);
    if (!variables[name] && operator === '?') throw new Error(`${name} is missing: ${fallback}`);
    if (operator === '+') return variables[name] ? interpolate(fallback, variables) : '';
    return variables[name] || fallback;
  });
}

const splitWords = (text: string): string[] => text.split(/\s+/).map((word) => (word === '""' ? '' : word));

function mountOf(volume) {
  if (typeof volume !== 'string') return { isBind: volume.type === 'bind', ...volume };
  const [source, target, options = ''] = volume.split(':');
  const bind = options.split(',').includes('z') ? { selinux: 'z' } : undefined;
  return { isBind: source.startsWith('.'), source, target, bind };
}

/** Reads a project's docker-compose.yml as Compose would, given the text of the project's `.env`. */
export function readComposeFile(folder: string, envText: string) {
  const variables = parseEnv(envText);
  const document = JSON.parse(
    JSON.stringify(parseYaml(readFileSync(join(folder, 'docker-compose.yml'), 'utf8'), { merge: true })),
    (_key, value) => (typeof value === 'string' ? interpolate(value, variables) : value),
  );
  const services = Object.entries(document.services).map(([name, service]) => [
    name,
    {
      ...service,
      name,
      replicas: Number(service.deploy?.replicas ?? 1),
      command: typeof service.command === 'string' ? splitWords(service.command) : (service.command ?? []),
      environment: { ...(service.env_file?.includes('.env') && variables), ...service.environment },
      mounts: (service.volumes ?? []).map(mountOf),
    },
  ]);
  return { document, services: Object.fromEntries(services) };
}

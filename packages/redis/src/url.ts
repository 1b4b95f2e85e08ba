export interface RedisAddress {
  readonly host: string;
  readonly port: number;
}

export interface RedisTarget {
  readonly kind: 'single' | 'sentinel' | 'cluster';
  readonly addresses: readonly [RedisAddress, ...RedisAddress[]];
  readonly tls: boolean;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly database: number;
  readonly masterName: string;
  readonly sentinelPassword: string | undefined;
}

/** Its message continues a sentence that begins with the variable's name, and never repeats the URL. */
export class RedisUrlError extends Error {
  override readonly name = 'RedisUrlError';
}

// The URL class cannot read a list of hosts. The last @ ends the credentials, so a password may contain any character.
const SHAPE = /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:(.*)@)?([^/?@]+)(?:\/([^?]*))?(?:\?(.*))?$/i;
const ADDRESS = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;

function unescaped(text: string | undefined): string | undefined {
  try {
    return decodeURIComponent(text ?? '') || undefined;
  } catch {
    throw new RedisUrlError('has a % that starts no escape. Write it as %25.');
  }
}

function readAddress(text: string, defaultPort: number): RedisAddress {
  const [, ipv6, name, portText] = ADDRESS.exec(text.trim()) ?? [];
  const host = ipv6 ?? name;
  const port = Number(portText ?? defaultPort);
  if (!host || port < 1 || port > 65_535) throw new RedisUrlError('has a bad address. Write each as host:port.');
  return { host, port };
}

/** Reads a `redis://`, `rediss://`, `redis+sentinel://` or `redis+cluster://` URL. Throws a RedisUrlError if it is wrong. */
export function parseRedisUrl(url: string): RedisTarget {
  const [, secure, mode, credentials = '', hosts, path = '', query] = SHAPE.exec(url) ?? [];
  if (hosts === undefined) {
    throw new RedisUrlError(
      'must look like redis://host:6379, or begin rediss://, redis+sentinel:// or redis+cluster://.',
    );
  }
  const kind = mode === undefined ? 'single' : mode.toLowerCase() === 'cluster' ? 'cluster' : 'sentinel';
  const [first = '', ...others] = hosts.split(',');
  if (kind === 'single' && others.length > 0) {
    throw new RedisUrlError('lists several hosts. Begin it with redis+cluster:// or redis+sentinel://.');
  }
  const segments = path.split('/').filter(Boolean);
  const masterName = (kind === 'sentinel' ? unescaped(segments.shift()) : undefined) ?? 'mymaster';
  const database = segments.join('/') || '0';
  if (!/^\d{1,5}$/.test(database) || (kind === 'cluster' && database !== '0')) {
    throw new RedisUrlError('must end in a database number, such as /0. A cluster has only database 0.');
  }
  const options = new URLSearchParams(query);
  if ([...options.keys()].some((key) => key !== 'sentinelPassword')) {
    throw new RedisUrlError('has an unknown option after the ?. The only one is sentinelPassword.');
  }
  // As with redis-cli, credentials without a colon are a password.
  const colon = credentials.indexOf(':');
  const defaultPort = kind === 'sentinel' ? 26_379 : 6379;
  return {
    kind,
    addresses: [readAddress(first, defaultPort), ...others.map((host) => readAddress(host, defaultPort))],
    tls: Boolean(secure),
    username: unescaped(credentials.slice(0, Math.max(0, colon))),
    password: unescaped(credentials.slice(colon + 1)),
    database: Number(database),
    masterName,
    sentinelPassword: options.get('sentinelPassword') ?? undefined,
  };
}

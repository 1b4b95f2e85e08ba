// Reads REDIS_URL, which may name one server, the Sentinels of a master, or the nodes of a Cluster.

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

/** The caller puts the variable's name before the message. The message omits the URL, which may hold a password. */
export class RedisUrlError extends Error {
  override readonly name = 'RedisUrlError';
}

// The URL class cannot read a list of hosts. The last @ ends the credentials, so a password may contain any character.
// The groups are: the s of rediss, sentinel or cluster, the credentials, the hosts, the path and the query.
const URL_PATTERN = /^redis(s?)(?:\+(sentinel|cluster))?:\/\/(?:(.*)@)?([^/?@]+)(?:\/([^?]*))?(?:\?(.*))?$/i;
/** The groups are: an IPv6 address in brackets, or else a name or IPv4 address, and then the port. */
const ADDRESS_PATTERN = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;
const DATABASE_PATTERN = /^\d{1,5}$/;

/** Decodes % escapes. Returns undefined for empty text. */
function unescaped(text: string | undefined): string | undefined {
  try {
    return decodeURIComponent(text ?? '') || undefined;
  } catch {
    throw new RedisUrlError('has a % that starts no escape. Write it as %25.');
  }
}

function readAddress(text: string, defaultPort: number): RedisAddress {
  const [, ipv6, name, portText] = ADDRESS_PATTERN.exec(text.trim()) ?? [];
  const host = ipv6 ?? name;
  const port = Number(portText ?? defaultPort);
  if (!host || port < 1 || port > 65_535) throw new RedisUrlError('has a bad address. Write each as host:port.');
  return { host, port };
}

/** Reads a `redis://`, `rediss://`, `redis+sentinel://` or `redis+cluster://` URL, or throws a RedisUrlError. */
export function parseRedisUrl(url: string): RedisTarget {
  const [, secure, mode, credentials = '', hosts, path = '', query] = URL_PATTERN.exec(url) ?? [];
  if (hosts === undefined) {
    throw new RedisUrlError(
      'must look like redis://host:6379, or begin rediss://, redis+sentinel:// or redis+cluster://.',
    );
  }
  let kind: RedisTarget['kind'] = 'single';
  if (mode !== undefined) kind = mode.toLowerCase() === 'cluster' ? 'cluster' : 'sentinel';
  const [first = '', ...others] = hosts.split(',');
  if (kind === 'single' && others.length > 0) {
    throw new RedisUrlError('lists several hosts. Begin it with redis+cluster:// or redis+sentinel://.');
  }
  const segments = path.split('/').filter(Boolean);
  let masterName = 'mymaster';
  if (kind === 'sentinel') {
    // With Sentinel, the path names the master before the database.
    const masterSegment = segments.shift();
    masterName = unescaped(masterSegment) ?? masterName;
  }
  const database = segments.join('/') || '0';
  if (!DATABASE_PATTERN.test(database) || (kind === 'cluster' && database !== '0')) {
    throw new RedisUrlError('must end in a database number, such as /0. A cluster has only database 0.');
  }
  const options = new URLSearchParams(query);
  if ([...options.keys()].some((key) => key !== 'sentinelPassword')) {
    throw new RedisUrlError('has an unknown option after the ?. The only one is sentinelPassword.');
  }
  // As with redis-cli, credentials without a colon are a password.
  const colonIndex = credentials.indexOf(':');
  const username = colonIndex === -1 ? '' : credentials.slice(0, colonIndex);
  const password = colonIndex === -1 ? credentials : credentials.slice(colonIndex + 1);
  const defaultPort = kind === 'sentinel' ? 26_379 : 6379;
  return {
    kind,
    addresses: [readAddress(first, defaultPort), ...others.map((host) => readAddress(host, defaultPort))],
    tls: Boolean(secure),
    username: unescaped(username),
    password: unescaped(password),
    database: Number(database),
    masterName,
    sentinelPassword: options.get('sentinelPassword') ?? undefined,
  };
}

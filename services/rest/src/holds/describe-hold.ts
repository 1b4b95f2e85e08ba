import type { FactKind } from '../fact-store.ts';
import { decodeCause } from '../limits/cause.ts';

/** A fact, for an operator. */
export interface HoldDescription {
  readonly kind: 'ban' | 'route' | 'global' | 'bucket' | 'queue' | 'message' | 'token' | 'webhook';
  /** The requests that are held. */
  readonly covers: string;
  readonly reason: string;
}

export interface Fact {
  readonly kind: FactKind;
  readonly key: string;
  readonly value: string;
  readonly ttlMs: number;
}

/** Buckets run empty all the time. One that refills sooner than this is not worth an operator's attention. */
const MIN_BUCKET_WAIT_MS = 60_000;
const CREDENTIAL_NAMES: ReadonlyMap<string, string> = new Map([
  ['ip', 'callers without a token'],
  ['interaction', 'an interaction'],
]);

const nameOfCredential = (key: string): string =>
  CREDENTIAL_NAMES.get(key) ?? (/^\d+$/.test(key) ? `bot ${key}` : 'an OAuth token');

/** The major parameter of a webhook ends in the digest of its token, which means nothing to an operator. */
const idOf = (major = ''): string => major.split('/', 1)[0] ?? '';
const inMajor = (major: string | undefined): string => (major ? ` in ${idOf(major)}` : '');

function reasonOf(value: string): string {
  const { code, message, isShared } = decodeCause(value) ?? {};
  const reason = isShared ? 'Discord answered a shared 429' : 'Discord answered 429';
  return code ? `${reason}, code ${code}: ${message}` : reason;
}

/** `RequestHolds` lists the keys. */
function describeRequestHold([scope, credential = '', ...parts]: string[], value: string): HoldDescription {
  if (scope === 'route') {
    const [method, template, major] = parts;
    const covers = `${method} ${template}${inMajor(major)}${credential === 'interaction' ? ', for interactions' : ''}`;
    return { kind: 'route', covers, reason: 'Cloudflare blocks this route' };
  }
  const target = scope === 'message' ? parts[0] : `messages over an hour old${inMajor(parts[0])}`;
  return { kind: 'message', covers: `edits of ${target}, by ${nameOfCredential(credential)}`, reason: reasonOf(value) };
}

/** `InvalidCredentials` lists the keys. */
function describeRejection([scope, subject = '', ...route]: string[]): HoldDescription {
  if (scope === 'token') {
    const covers = `${route.join(' ') || 'every request'} with the token whose digest is ${subject}`;
    return { kind: 'token', covers, reason: 'Discord answered 401' };
  }
  let tokens = subject.includes('/') ? ' with one token' : '';
  if (scope === 'webhook-id') tokens = ' without its token';
  const reason = scope === 'webhook-token' ? 'Discord answered 401, code 50027' : 'Discord answered 404, code 10015';
  return { kind: 'webhook', covers: `webhook ${idOf(subject)}${tokens}`, reason };
}

/** Returns undefined for a fact that holds no request. `routesOfHash` names the routes that count in a bucket. */
export function describeHold(
  { kind, key, value, ttlMs }: Fact,
  routesOfHash: (hash: string) => string[],
): HoldDescription | undefined {
  const parts = key.split(' ');
  const by = `by ${nameOfCredential(parts[0] ?? '')}`;
  const where = `${inMajor(parts.at(-1))}, ${by}`;
  switch (kind) {
    case 'ban':
      return { kind: 'ban', covers: 'every request', reason: 'Cloudflare has banned this address' };
    case 'global-blocked':
      return { kind: 'global', covers: `every request ${by}`, reason: 'Discord answered a global 429' };
    case 'queue-blocked':
      return { kind: 'queue', covers: `${parts.slice(1, -1).join(' ')}${where}`, reason: reasonOf(value) };
    case 'bucket-empty': {
      if (ttlMs < MIN_BUCKET_WAIT_MS) return undefined;
      // A bucket without a hash has the key of its queue.
      const routes = routesOfHash(value).join(', ') || parts.slice(1, -1).join(' ');
      return { kind: 'bucket', covers: `${routes}${where}`, reason: 'The bucket is empty' };
    }
    case 'requests-held':
      return describeRequestHold(parts, value);
    case 'invalid-credential':
      return describeRejection(parts);
    default:
      return undefined;
  }
}

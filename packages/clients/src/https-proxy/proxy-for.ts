import { OperatorError } from '@shardyard/protocol';
import { HttpsProxy } from './https-proxy.ts';

export interface ProxySettings {
  readonly HTTPS_PROXY?: string | undefined;
  readonly NO_PROXY?: string | undefined;
}

const HAS_SCHEME = /^[a-z][\w+.-]*:\/\//i;
/** Captures the host and the port of an entry of NO_PROXY, without the `.` or `*.` that may come first. */
const HOST_AND_PORT = /^(?:\*?\.)?(\[.*\]|[^:]+)(?::(\d+))?$/;

function isExcluded({ hostname, port }: URL, noProxy: string): boolean {
  const entries = noProxy.toLowerCase().split(/[\s,]+/);
  return entries.some((entry) => {
    if (entry === '*') return true;
    // Only an IPv6 address without brackets does not match.
    const [, host = `[${entry}]`, onlyPort] = HOST_AND_PORT.exec(entry) ?? [];
    const isSamePort = onlyPort === undefined || onlyPort === (port || '443');
    return isSamePort && (hostname === host || hostname.endsWith(`.${host}`));
  });
}

/** The errors never quote the value, because it may hold a password. */
function parseProxyUrl(text: string): URL {
  const withScheme = HAS_SCHEME.test(text) ? text : `http://${text}`;
  const url = URL.canParse(withScheme) ? new URL(withScheme) : undefined;
  const advice = 'To connect to Discord directly, set NO_PROXY to *.';
  if (url && url.protocol !== 'http:' && url.protocol !== 'https:') {
    throw new OperatorError(`HTTPS_PROXY must start with http:// or https://. SOCKS is not supported. ${advice}`);
  }
  // A `/`, `?` or `#` in a password ends the host early. A part of the credentials would then be taken for the host.
  if (url?.pathname !== '/' || url.search || url.hash) {
    throw new OperatorError(
      `HTTPS_PROXY must look like http://user:password@host:3128, with any /, ? or # in the password percent-encoded. ${advice}`,
    );
  }
  return url;
}

/**
 * Returns the proxy for a connection to Discord, or undefined if the connection is direct. As in other programs,
 * HTTPS_PROXY applies only to encrypted connections. Throws an OperatorError if it applies and is not valid.
 */
export function proxyFor(target: URL, { HTTPS_PROXY, NO_PROXY = '' }: ProxySettings): HttpsProxy | undefined {
  const isEncrypted = target.protocol === 'https:' || target.protocol === 'wss:';
  if (!HTTPS_PROXY || !isEncrypted || isExcluded(target, NO_PROXY)) return undefined;
  return new HttpsProxy(parseProxyUrl(HTTPS_PROXY));
}

import { once } from 'node:events';
import { request as httpRequest, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { isIP, type Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { connect as connectTls, type TLSSocket } from 'node:tls';

/** No tunnel could be opened. The message names the cause and the fix, and holds no credentials. */
export class HttpsProxyError extends Error {
  override readonly name = 'HttpsProxyError';
}

/** This is shorter than the gateway's wait for Hello, so that the error can name the proxy. */
const DEFAULT_TIMEOUT_MS = 8_000;
/** A firewall may otherwise drop a tunnel that is idle. */
const KEEP_ALIVE_MS = 60_000;
const PROXY_AUTHENTICATION_REQUIRED = 407;

/** A URL has brackets around an IPv6 address, which sockets do not accept. */
const hostOf = ({ hostname }: URL): string => hostname.replace(/^\[|\]$/g, '');
/** TLS allows only a name as the server's name. With an empty name, the certificate is checked against the address. */
const serverNameOf = (url: URL): string => (isIP(hostOf(url)) ? '' : url.hostname);

/**
 * The proxy that HTTPS_PROXY names. It opens tunnels with `CONNECT`, so it sees neither a token nor an event:
 * https://www.rfc-editor.org/rfc/rfc9110#name-connect
 */
export class HttpsProxy {
  /** The host and port, without credentials. */
  readonly address: string;
  readonly #url: URL;

  constructor(url: URL) {
    this.address = url.host;
    this.#url = url;
  }

  /** Resolves with a TLS connection to the target's host, whose certificate has been checked. */
  async connect(target: URL, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<TLSSocket> {
    const signal = AbortSignal.timeout(timeoutMs);
    const authority = `${target.hostname}:${target.port || 443}`;
    const tunnel = await this.#openTunnel(authority, signal);
    const socket = connectTls({ socket: tunnel, host: hostOf(target), servername: serverNameOf(target) });
    try {
      await once(socket, 'secureConnect', { signal });
      return socket;
    } catch (error) {
      socket.destroy();
      throw this.#error(
        `opened a tunnel to ${authority}, but TLS failed (${reasonOf(error)}). ` +
          'If it inspects traffic, name its certificate in NODE_EXTRA_CA_CERTS.',
      );
    }
  }

  /** The same as `connect`, in the form that `undici` and `ws` take. */
  connector(target: URL): (options: unknown, done: (...result: [Error, null] | [null, TLSSocket]) => void) => void {
    return (_options, done) => {
      this.connect(target).then(
        (socket) => done(null, socket),
        (error: Error) => done(error, null),
      );
    };
  }

  async #openTunnel(authority: string, signal: AbortSignal): Promise<Socket> {
    const url = this.#url;
    const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)({
      host: hostOf(url),
      port: url.port,
      servername: serverNameOf(url),
      method: 'CONNECT',
      path: authority,
      headers: { host: authority, connection: 'keep-alive', ...this.#authorization() },
      agent: false,
    });
    const answered = once(request.end(), 'connect', { signal }) as Promise<[IncomingMessage, Socket]>;
    const [{ statusCode = 0 }, socket] = await answered.catch((error: unknown) => {
      // Destroying the request emits one more error, which says nothing new.
      request.on('error', () => {}).destroy();
      throw this.#error(`does not answer (${reasonOf(error)}). Check its address, and that it runs.`);
    });
    if (statusCode >= 200 && statusCode < 300) return socket.setNoDelay(true).setKeepAlive(true, KEEP_ALIVE_MS);
    socket.destroy();
    const advice =
      statusCode === PROXY_AUTHENTICATION_REQUIRED
        ? 'Check the user name and the password in HTTPS_PROXY.'
        : 'Let it reach that host, or add the host to NO_PROXY.';
    throw this.#error(`refused a tunnel to ${authority} with status ${statusCode}. ${advice}`);
  }

  #authorization(): Record<string, string> {
    const { username, password } = this.#url;
    if (!username && !password) return {};
    const credentials = Buffer.from(`${percentDecode(username)}:${percentDecode(password)}`);
    return { 'proxy-authorization': `Basic ${credentials.toString('base64')}` };
  }

  #error(problem: string): HttpsProxyError {
    return new HttpsProxyError(`The HTTPS_PROXY at ${this.address} ${problem}`);
  }
}

function reasonOf(error: unknown): string {
  const { name, code } = error as NodeJS.ErrnoException;
  return name === 'AbortError' ? 'timeout' : (code ?? name);
}

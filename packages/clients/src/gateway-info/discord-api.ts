import { once } from 'node:events';
import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { request as httpsRequest } from 'node:https';
import manifest from '../../../../package.json' with { type: 'json' };
import { type HttpsProxy, HttpsProxyError, type ProxySettings, proxyFor } from '../https-proxy/index.ts';

export interface DiscordApiSettings extends ProxySettings {
  readonly DISCORD_API_URL: string;
}

export interface ApiResponse {
  readonly ok: boolean;
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  /** Undefined if the body is not JSON, such as an error page, or is too large. */
  readonly body: unknown;
}

const USER_AGENT = `DiscordBot (https://www.npmjs.com/package/shardyard, ${manifest.version})`;
const MAX_BODY_BYTES = 4 * 2 ** 20;

async function readJson(response: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) return undefined;
    chunks.push(chunk);
  }
  return JSON.parse(Buffer.concat(chunks).toString());
}

/** Sends the few requests that must work without the REST proxy. It follows no redirect. */
export class DiscordApi {
  /** DISCORD_API_URL */
  readonly url: string;
  /** Undefined if the requests go to Discord directly. */
  readonly proxy: HttpsProxy | undefined;

  /** Throws an OperatorError if HTTPS_PROXY applies and is not valid. */
  constructor(settings: DiscordApiSettings) {
    this.url = settings.DISCORD_API_URL;
    this.proxy = proxyFor(new URL(this.url), settings);
  }

  /** If there is no response, it rejects with an HttpsProxyError, or with an error whose message is only a code. */
  async get(path: string, token: string, timeoutMs: number): Promise<ApiResponse> {
    const url = new URL(`${this.url}/v10${path}`);
    const signal = AbortSignal.timeout(timeoutMs);
    try {
      const socket = await this.proxy?.connect(url, timeoutMs);
      const request = (url.protocol === 'https:' ? httpsRequest : httpRequest)(url, {
        headers: { host: url.host, authorization: `Bot ${token}`, 'user-agent': USER_AGENT },
        signal,
        ...(socket ? { createConnection: () => socket } : { agent: false }),
      });
      // An error after the headers also ends the body, where it is handled.
      request.on('error', () => {});
      const [response] = (await once(request.end(), 'response')) as [IncomingMessage];
      const { statusCode: status = 0, headers } = response;
      const body = await readJson(response).catch(() => undefined);
      return { ok: status >= 200 && status < 300, status, headers, body };
    } catch (error) {
      if (error instanceof HttpsProxyError) throw error;
      // The error's own message is left out, because it can quote the token.
      const { code, name } = error as NodeJS.ErrnoException;
      throw new Error(signal.aborted ? 'ETIMEDOUT' : (code ?? name));
    }
  }
}

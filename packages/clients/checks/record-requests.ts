import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { SentRequest } from './compare-request.ts';

export interface Recorder {
  readonly url: string;
  /** Runs a call, and returns the requests that it sent. */
  record(call: () => Promise<unknown>): Promise<SentRequest[]>;
  close(): void;
}

async function readBody(request: IncomingMessage): Promise<Pick<SentRequest, 'encoding' | 'body'>> {
  const bytes = await buffer(request);
  if (bytes.length === 0) return {};
  const type = request.headers['content-type'] ?? '';
  const [encoding] = type.split(';');
  if (encoding === 'application/json') return { encoding, body: JSON.parse(bytes.toString()) };
  const body: Record<string, unknown> = {};
  for (const [name, value] of await new Response(bytes, { headers: { 'content-type': type } }).formData()) {
    if (typeof value !== 'string') body[name] = `${value.name}: ${await value.text()}`;
    else Object.assign(body, name === 'payload_json' ? JSON.parse(value) : { [name]: value });
  }
  return { encoding, body };
}

/** Starts a server that stands in for the proxy. It answers a request with `answer(request)`. */
export async function startRecorder(answer: (request: SentRequest) => unknown = () => ({})): Promise<Recorder> {
  let requests: SentRequest[] = [];
  const server = createServer(async (request, response) => {
    const sent: SentRequest = {
      method: request.method ?? '',
      url: request.url?.replace(/^\/v10/, '') ?? '',
      authorization: request.headers.authorization,
      reason: request.headers['x-audit-log-reason']?.toString(),
      ...(await readBody(request)),
    };
    requests.push(sent);
    const body = answer(sent);
    response.end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async record(call) {
      requests = [];
      await call();
      return requests;
    },
    close: () => server.close().closeAllConnections(),
  };
}

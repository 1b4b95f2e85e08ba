// The least that a proxy on Node can do: no admission, limits or metrics.
import { createServer } from 'node:http';
import { Pool } from 'undici';

const pool = new Pool(new URL(process.env.DISCORD_API_URL).origin);
const server = createServer((request, response) => {
  const chunks = [];
  const answer = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const { method, url: path, headers } = request;
    pool.dispatch(
      { method, path, headers, body: chunks.length > 0 ? Buffer.concat(chunks) : undefined },
      {
        onConnect() {},
        onHeaders: (status, raw) => Boolean(response.writeHead(status, raw.map(String))),
        onData: (chunk) => answer.push(chunk) > 0,
        onComplete: () => response.end(Buffer.concat(answer)),
        onError: () => response.destroy(),
      },
    );
  });
});
server.listen(Number(process.env.PORT), '127.0.0.1', () => console.log('listening'));

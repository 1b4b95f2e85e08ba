import { Pool } from 'undici';

export interface Call {
  readonly method: 'GET' | 'POST' | 'PATCH';
  readonly path: string;
  readonly body?: string;
}

export interface Load {
  readonly url: string;
  readonly token: string;
  readonly count: number;
  /** Each sends its next call once the last is answered. */
  readonly callers: number;
  readonly call: (index: number, caller: number) => Call;
}

/** Returns each call's time in milliseconds. Anything but a success ends the run. */
export async function runLoad({ url, token, count, callers, call }: Load): Promise<number[]> {
  const pool = new Pool(new URL(url).origin);
  const reading = { authorization: `Bot ${token}`, 'user-agent': 'DiscordBot (https://example.org, 1)' };
  const writing = { ...reading, 'content-type': 'application/json' };
  const times: number[] = [];
  let started = 0;
  const send = ({ method, path, body }: Call): Promise<void> =>
    new Promise((resolve, reject) => {
      pool.dispatch(
        { method, path: `/api/v10${path}`, body, headers: body ? writing : reading },
        {
          onConnect() {},
          onHeaders(status) {
            if (status >= 300) reject(new Error(`${method} ${path} got ${status}.`));
            return true;
          },
          onData: () => true,
          onComplete: () => resolve(),
          onError: reject,
        },
      );
    });
  await Promise.all(
    Array.from({ length: callers }, async (_, caller) => {
      while (started < count) {
        const sentAt = performance.now();
        await send(call(started++, caller));
        times.push(performance.now() - sentAt);
      }
    }),
  );
  await pool.close();
  return times;
}

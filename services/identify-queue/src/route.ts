import { IDENTIFY_PERMIT } from '@shardyard/protocol';
import type { ServiceContext } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';
import type { Request, Response } from 'express';
import type { Queue } from './queue.ts';

/** Room for both sets of the largest reshard. */
const MAX_WAITERS = 40_000;
const LOG_REFUSALS_EVERY_MS = 1_000;

/**
 * Serves `GET /?shard=N`. Twilight's client takes any HTTP reply as permission, so a refusal closes the connection
 * without one. Returns the function that drops the waiters and sees the held permits out.
 */
export function serveQueue(context: ServiceContext, queue: Queue): () => Promise<void> {
  const { app, config, clock, log, metrics, stopping } = context;
  const admission = new Admission(config);
  const outcomes = metrics.counter({
    name: 'identifyUngranted',
    help: 'Requests to the identify queue that were refused or abandoned.',
    tags: ['outcome'],
  });
  const grants = metrics.counter({ name: 'identifyGrants', help: 'Permits to identify.' }).with();
  const waits = metrics.histogram({ name: 'identifyWait', help: 'How long shards waited to identify.' }).with();
  const open = new Map<Response, Promise<void>>();
  let loggedAt = Number.NEGATIVE_INFINITY;

  const refusalOf = (request: Request, shard: string): string | undefined => {
    const verdict = admission.admit(request);
    if (!verdict.ok) return verdict.message;
    if (verdict.bot !== admission.mainBot) return 'This queue counts only for the bot of DISCORD_TOKEN.';
    if (request.method !== 'GET') return 'Use GET /?shard=N.';
    if (!/^\d{1,9}$/.test(shard)) return 'shard must be a shard id, as in GET /?shard=0.';
    return queue.waiting >= MAX_WAITERS ? `${MAX_WAITERS} shards are waiting already.` : undefined;
  };

  const wait = async (response: Response, shard: number, holds: boolean): Promise<void> => {
    const askedAt = clock.now();
    let cancelHold = (): void => {};
    const place = queue.join(shard, holds, () => {
      const waitedMs = clock.now() - askedAt;
      grants.add();
      waits.observe(waitedMs);
      response.type('json').set({ 'cache-control': 'no-store', [IDENTIFY_PERMIT.waitedHeader]: Math.floor(waitedMs) });
      response[holds ? 'write' : 'end'](JSON.stringify({ shard }));
      if (holds) cancelHold = clock.after(IDENTIFY_PERMIT.holdMs, () => response.end());
    });
    await new Promise((resolve) => response.once('close', resolve));
    if (!response.headersSent) outcomes.with('abandoned').add();
    cancelHold();
    await place.leave();
    open.delete(response);
  };

  app.all('/', (request, response) => {
    const { shard = '0', hold } = request.query;
    const problem = refusalOf(request, String(shard));
    if (problem === undefined && !stopping.aborted) {
      if (config.IDENTIFY_CONCURRENCY === 0) response.json({ shard: Number(shard) });
      else open.set(response, wait(response, Number(shard), hold === '1'));
      return;
    }
    request.socket.destroy();
    if (problem === undefined) return;
    outcomes.with('refused').add();
    if (clock.now() - loggedAt < LOG_REFUSALS_EVERY_MS) return;
    loggedAt = clock.now();
    log.warn({ problem }, 'A request to identify was refused, and its connection closed.');
  });

  return async () => {
    for (const response of open.keys()) if (!response.headersSent) response.destroy();
    await Promise.all(open.values());
  };
}

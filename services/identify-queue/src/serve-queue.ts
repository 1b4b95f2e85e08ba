import { IDENTIFY_PERMIT } from '@shardyard/protocol';
import type { ServiceContext } from '@shardyard/service';
import { Admission } from '@shardyard/service/admission';
import type { Request, Response } from 'express';
import type { IdentifyQueue } from './identify-queue.ts';

/** Enough for the old and the new shards of the largest possible reshard. */
const MAX_WAITERS = 40_000;
const LOG_REFUSALS_EVERY_MS = 1_000;
const SHARD_ID_PATTERN = /^\d{1,9}$/;

/**
 * Serves `GET /?shard=N`, which is answered when that shard may identify. Twilight, another Discord library, can use
 * this route too, and treats any HTTP response as permission. So a refused request gets no response, and its
 * connection is closed.
 *
 * Returns the function that drains the route. It disconnects the waiting callers, and resolves when all held permits
 * have been released.
 */
export function serveQueue(context: ServiceContext, queue: IdentifyQueue): () => Promise<void> {
  const { app, config, clock, log, metrics, stopping } = context;
  const admission = new Admission(config);
  const ungranted = metrics.counter({
    name: 'identifyUngranted',
    help: 'Requests to the identify queue that were refused or abandoned.',
    tags: ['outcome'],
  });
  const grants = metrics.counter({ name: 'identifyGrants', help: 'Permits to identify.' }).with();
  const waitTimes = metrics.histogram({ name: 'identifyWait', help: 'How long shards waited to identify.' }).with();
  /** Each promise resolves when its response has closed and its permit has been released. */
  const openResponses = new Map<Response, Promise<void>>();
  let refusalLoggedAt = Number.NEGATIVE_INFINITY;

  const whyRefused = (request: Request, shard: string): string | undefined => {
    const verdict = admission.admit(request);
    if (!verdict.ok) return verdict.message;
    if (verdict.bot !== admission.mainBot) return 'This queue serves only the bot of DISCORD_TOKEN.';
    if (request.method !== 'GET') return 'Use GET /?shard=N.';
    if (!SHARD_ID_PATTERN.test(shard)) return 'shard must be a shard id, as in GET /?shard=0.';
    return queue.waiting >= MAX_WAITERS ? `${MAX_WAITERS} shards are waiting already.` : undefined;
  };

  const waitForPermit = async (response: Response, shard: number, holdsPermit: boolean): Promise<void> => {
    const askedAt = clock.now();
    let cancelHoldTimeout = (): void => {};
    const queued = queue.join(shard, holdsPermit, () => {
      const waitedMs = clock.now() - askedAt;
      grants.add();
      waitTimes.observe(waitedMs);
      response.type('json').set({ 'cache-control': 'no-store', [IDENTIFY_PERMIT.waitedHeader]: Math.floor(waitedMs) });
      const body = JSON.stringify({ shard });
      if (holdsPermit) {
        // With `hold=1` the response stays open. The caller closes it when Discord has answered its Identify.
        response.write(body);
        cancelHoldTimeout = clock.after(IDENTIFY_PERMIT.holdMs, () => response.end());
      } else {
        response.end(body);
      }
    });
    await new Promise((resolve) => response.once('close', resolve));
    if (!response.headersSent) ungranted.with('abandoned').add();
    cancelHoldTimeout();
    await queued.leave();
    openResponses.delete(response);
  };

  app.all('/', (request, response) => {
    const { shard = '0', hold } = request.query;
    const problem = whyRefused(request, String(shard));
    if (problem === undefined && !stopping.aborted) {
      // A concurrency of 0 turns the queue off, so the request is granted at once.
      if (config.IDENTIFY_CONCURRENCY === 0) response.json({ shard: Number(shard) });
      else openResponses.set(response, waitForPermit(response, Number(shard), hold === '1'));
      return;
    }
    request.socket.destroy();
    // A valid request gets here only while the service is stopping, which is not a refusal.
    if (problem === undefined) return;
    ungranted.with('refused').add();
    if (clock.now() - refusalLoggedAt < LOG_REFUSALS_EVERY_MS) return;
    refusalLoggedAt = clock.now();
    log.warn({ problem }, 'A request to identify was refused, and its connection closed.');
  });

  return async () => {
    for (const response of openResponses.keys()) if (!response.headersSent) response.destroy();
    await Promise.all(openResponses.values());
  };
}

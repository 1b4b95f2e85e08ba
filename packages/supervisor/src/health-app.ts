import express, { type Express } from 'express';

/** An app with the two routes that every service has, for a supervisor that answers for its children. */
export function createHealthApp(stopping: AbortSignal, waitingFor: () => Promise<readonly string[]>): Express {
  const app = express().disable('x-powered-by').disable('etag');
  app.get('/healthz', (_request, response) => void response.json({ alive: true }));
  app.get('/readyz', async (_request, response) => {
    const waits = stopping.aborted ? ['the drain to end'] : await waitingFor();
    response.status(waits.length === 0 ? 200 : 503).json({ ready: waits.length === 0, waitingFor: waits });
  });
  return app;
}

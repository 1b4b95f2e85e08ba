import { createServer, type Server } from 'node:http';
import express, { type Express, type Request, type Response } from 'express';
import { WAITING_FOR_DRAIN } from './lifecycle.ts';

/**
 * How long the server keeps an idle connection open. Clients close their idle connections sooner than this. If the
 * server closed first, a client could send a request on a connection that is just being closed.
 */
const KEEP_ALIVE_MS = 75_000;

/**
 * Answers a request that matched no route, or whose route threw. Express's default answer would include the path or a
 * stack trace, and either can hold a secret.
 */
function answerUnhandled(response: Response, error: unknown): void {
  if (response.headersSent) response.destroy();
  else response.status(error ? 500 : 404).json({ message: error ? 'The request failed.' : 'There is no such route.' });
}

/**
 * Creates an HTTP server with the two routes that every process answers, `/healthz` and `/readyz`. The server does not
 * listen yet. The caller can add more routes to `app`.
 */
export function createHealthServer(
  stopping: AbortSignal,
  waitingFor: () => readonly string[] | Promise<readonly string[]>,
): { app: Express; server: Server } {
  const app = express().disable('x-powered-by').disable('etag');
  app.get('/healthz', (_request, response) => void response.json({ alive: true }));
  app.get('/readyz', async (_request, response) => {
    const stillWaitingFor = stopping.aborted ? [WAITING_FOR_DRAIN] : await waitingFor();
    const isReady = stillWaitingFor.length === 0;
    response.status(isReady ? 200 : 503).json({ ready: isReady, waitingFor: stillWaitingFor });
  });
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    // Express calls its third argument when no route has answered, instead of sending its default answer.
    const onUnhandled = (error?: unknown): void => answerUnhandled(response as Response, error);
    app(request as Request, response as Response, onUnhandled);
  });
  return { app, server };
}

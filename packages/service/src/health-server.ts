import { createServer, type Server } from 'node:http';
import express, { type Express, type Request, type Response } from 'express';
import { WHILE_DRAINING } from './lifecycle.ts';

/** Longer than clients keep an idle connection, so that they close first and no request meets a closing socket. */
const KEEP_ALIVE_MS = 75_000;

/** Express's own last resort would repeat the path or a stack, and either can hold a secret. */
function refuse(response: Response, error: unknown): void {
  if (response.headersSent) response.destroy();
  else response.status(error ? 500 : 404).json({ message: error ? 'The request failed.' : 'There is no such route.' });
}

/** A server, not yet listening, with the two routes that every process answers. More can be added to `app`. */
export function createHealthServer(
  stopping: AbortSignal,
  waitingFor: () => readonly string[] | Promise<readonly string[]>,
): { app: Express; server: Server } {
  const app = express().disable('x-powered-by').disable('etag');
  app.get('/healthz', (_request, response) => void response.json({ alive: true }));
  app.get('/readyz', async (_request, response) => {
    const waits = stopping.aborted ? [WHILE_DRAINING] : await waitingFor();
    response.status(waits.length === 0 ? 200 : 503).json({ ready: waits.length === 0, waitingFor: waits });
  });
  const server = createServer({ keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) =>
    app(request as Request, response as Response, (error) => refuse(response as Response, error)),
  );
  return { app, server };
}

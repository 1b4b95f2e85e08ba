import { pause, systemClock } from '@shardyard/async';
import type { Status } from '@shardyard/protocol';
import express, { type ErrorRequestHandler, type Express } from 'express';
import { actionRoute } from './action-route.ts';
import type { Demo } from './demo/demo.ts';
import { guard } from './same-origin-guard.ts';
import { type Process, processView, statusView } from './system-view.ts';
import { Broadcast } from './view-broadcast.ts';
import type { SystemView } from './views.ts';

export interface PageOptions {
  /** The built client. */
  readonly folder: string;
  readonly host: string;
  /** Without it the page only shows, and takes no action. */
  readonly demo: Demo | undefined;
  readonly processes: readonly Process[];
  readonly readStatus: () => Promise<Status | undefined>;
}

const REFRESH_MS = 1_000;
const MAX_BODY = '128kb';

const refuseBadRequest: ErrorRequestHandler = (error: { status?: number }, _request, response, _next) => {
  const problem = error.status === 413 ? 'That is too long to send.' : 'The request could not be read.';
  response.status(error.status ?? 400).json({ problem });
};

export function servePage(app: Express, { folder, host, demo, processes, readStatus }: PageOptions): void {
  const broadcast = new Broadcast();
  const showChat = (): void => demo && broadcast.send('chat', demo.chat.view());
  demo?.chat.onChange(showChat);

  // Nothing is polled and no ping is sent while nobody looks.
  let isRefreshing = false;
  const refreshWhileWatched = async (): Promise<void> => {
    if (isRefreshing) return;
    isRefreshing = true;
    demo?.pings.setWatched(true);
    while (broadcast.isWatched) {
      const nextTurn = pause(systemClock, REFRESH_MS);
      const status = await readStatus().catch(() => undefined);
      broadcast.send('system', {
        processes: processes.map((process) => processView(process, status)),
        status: status && statusView(status),
        tally: demo?.tally(),
      } satisfies SystemView);
      // Commands and roles change without a message.
      showChat();
      await nextTurn;
    }
    demo?.pings.setWatched(false);
    isRefreshing = false;
  };

  app.use(guard(host));
  app.get('/events', (_request, response) => {
    broadcast.add(response);
    showChat();
    void refreshWhileWatched();
  });
  if (demo) app.post('/actions', express.json({ limit: MAX_BODY }), actionRoute(demo, processes));
  app.use(express.static(folder, { cacheControl: false }));
  app.use(refuseBadRequest);
}

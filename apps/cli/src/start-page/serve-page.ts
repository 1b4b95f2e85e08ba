import { pause, runInBackground, systemClock } from '@shardyard/async';
import type { Status } from '@shardyard/protocol';
import express, { type ErrorRequestHandler, type Express } from 'express';
import { actionRoute } from './action-route.ts';
import { attachmentRoute } from './attachment-route.ts';
import type { Demo } from './demo/demo.ts';
import { sameOriginGuard } from './same-origin-guard.ts';
import { type ProcessHandle, processView, statusView } from './system-view.ts';
import { ViewBroadcast } from './view-broadcast.ts';
import type { SystemView } from './views.ts';

export interface PageDeps {
  /** The folder with the page's built files. */
  readonly folder: string;
  /** The HOST setting, which is one of the names that the page may be opened by. */
  readonly host: string;
  /** Undefined for a real bot. The page then only shows the status, and accepts no actions. */
  readonly demo: Demo | undefined;
  readonly processes: readonly ProcessHandle[];
  /** Resolves to undefined until the services have been started. */
  readonly readStatus: () => Promise<Status | undefined>;
}

const REFRESH_MS = 1_000;
/** This leaves room for 6 MiB of files in a modal, which base64 makes a third larger. */
const MAX_BODY = '9mb';

const refuseBadRequest: ErrorRequestHandler = (error: { status?: number }, _request, response, _next) => {
  const problem = error.status === 413 ? 'That is too long to send.' : 'The request could not be read.';
  response.status(error.status ?? 400).json({ problem });
};

/**
 * Adds the routes of the start page, which `shardyard start` serves: its files, `GET /events` for live views and, in
 * the demo, `POST /actions` and uploads. The page's own code is in apps/cli/browser.
 */
export function servePage(app: Express, { folder, host, demo, processes, readStatus }: PageDeps): void {
  const broadcast = new ViewBroadcast();
  const sendChat = (): void => {
    if (demo) broadcast.send('chat', demo.chat.view());
  };
  demo?.chat.onChange(sendChat);

  // The status is read, and pings are sent, only while a page is open.
  let isRefreshing = false;
  const refreshWhileViewed = async (): Promise<void> => {
    if (isRefreshing) return;
    isRefreshing = true;
    demo?.pings.setHasViewers(true);
    while (broadcast.hasViewers) {
      const nextRefresh = pause(systemClock, REFRESH_MS);
      // Reading fails only when Redis does. The page shows a missing status as "Redis does not answer."
      const status = await readStatus().catch(() => undefined);
      broadcast.send('system', {
        processes: processes.map((process) => processView(process, status)),
        status: status && statusView(status),
        demoCounts: demo?.counts(),
      } satisfies SystemView);
      // The chat is sent again too, because commands and roles can change without a new message.
      sendChat();
      await nextRefresh;
    }
    demo?.pings.setHasViewers(false);
    isRefreshing = false;
  };

  app.use(sameOriginGuard(host));
  app.get('/events', (_request, response) => {
    broadcast.add(response);
    sendChat();
    runInBackground(refreshWhileViewed());
  });
  if (demo) {
    app.post('/actions', express.json({ limit: MAX_BODY }), actionRoute(demo, processes));
    app.get('/attachments/:id', attachmentRoute(demo.simulator));
  }
  app.use(express.static(folder, { cacheControl: false }));
  app.use(refuseBadRequest);
}

import { type APIMessage, MessageFlags } from 'discord-api-types/v10';
import type { Core } from '../core.ts';
import { RecentMap } from '../records/recent-map.ts';
import { BUCKET_SIZES } from './bucket-table.ts';
import { Reply } from './router.ts';

/** Limits the edits of each published message. No header shows this limit, and other messages are not affected. */
export class PublishedEdits {
  readonly #core: Core;
  readonly #windows: RecentMap<{ used: number; resetAt: number }>;

  constructor(core: Core) {
    this.#core = core;
    this.#windows = new RecentMap(core.settings.messagesKept);
  }

  /** Counts an edit, and returns a 429 if it is over the limit. */
  refuse({ id, flags = 0 }: APIMessage): Reply | undefined {
    if (!(flags & MessageFlags.Crossposted)) return undefined;
    const { clock, settings } = this.#core;
    const { limit, windowMs } = settings.buckets.editPublishedMessage ?? BUCKET_SIZES.editPublishedMessage;
    const now = clock.now();
    const stored = this.#windows.get(id);
    const window = stored && now < stored.resetAt ? stored : { used: 0, resetAt: now + windowMs };
    if (window !== stored) this.#windows.set(id, window);
    window.used++;
    if (window.used <= limit) return undefined;
    const seconds = Math.ceil(window.resetAt - now) / 1000;
    const body = { code: 20028, message: 'The resource is being rate limited.', retry_after: seconds, global: false };
    return new Reply(429, body, { 'retry-after': String(Math.ceil(seconds)), 'x-ratelimit-scope': 'shared' });
  }
}

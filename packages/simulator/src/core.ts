import type { Clock } from './clock.ts';
import type { Settings } from './options.ts';
import type { Attachments } from './records/attachments.ts';
import type { Feed } from './records/feed.ts';
import type { Stats } from './records/stats.ts';
import type { Violations } from './records/violations.ts';
import type { Accounts } from './world/accounts.ts';
import type { Snowflakes } from './world/snowflakes.ts';

/** The settings, clock, id generator, accounts and records that all parts of one simulator share. */
export interface Core {
  readonly settings: Settings;
  readonly clock: Clock;
  readonly ids: Snowflakes;
  readonly accounts: Accounts;
  readonly violations: Violations;
  readonly stats: Stats;
  readonly feed: Feed;
  readonly attachments: Attachments;
}

export type Json = Record<string, unknown>;

export function isJsonObject(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

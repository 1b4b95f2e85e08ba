import { ManualClock } from '@shardyard/async';
import type { SimulatorOptions } from '@shardyard/simulator';
import type { Core } from '../../../packages/simulator/src/core.ts';
import { settingsFrom } from '../../../packages/simulator/src/options.ts';
import { type Attempt, RateLimits } from '../../../packages/simulator/src/rest/limits.ts';
import { readReply } from '../src/discord/answer.ts';
import { Credentials, claimOf } from '../src/discord/call.ts';
import { readRoute } from '../src/discord/route.ts';
import { type Journal, NO_JOURNAL } from '../src/journal.ts';
import { LOST, type Permit, type Refusal } from '../src/limits/permits.ts';
import { Scheduler } from '../src/limits/scheduler.ts';

export interface Sent {
  readonly line: string;
  /** When each try reached Discord, counted from the start. */
  readonly arrivals: number[];
  status?: number;
  refusal?: Refusal;
  endedAt?: number;
  permit?: Permit;
}

export interface SendOptions extends Partial<Pick<Attempt, 'bucket' | 'hiddenBucket' | 'imposed'>> {
  readonly bot?: string;
  readonly body?: Record<string, unknown>;
  readonly priority?: number;
  readonly maxWaitMs?: number;
  /** The way there and the way back. */
  readonly legs?: readonly [number, number];
  /** Hits the first try only. */
  readonly fault?: 'no-headers' | 'lost' | 'ban';
}

const START = 1_800_000_000_000;
const BOTS = new Map(['1', '2'].map((id) => [id, { id, token: `token-${id}` }]));

/** A scheduler on a manual clock, judged by the simulator's rate limits with no sockets between them. */
export function virtualDiscord(options: SimulatorOptions = {}, journal: Journal = NO_JOURNAL) {
  const clock = new ManualClock(START);
  const settings = settingsFrom({ inFlightGraceMs: 0, ...options });
  const limits = new RateLimits({ settings, clock } as unknown as Core);
  const credentials = new Credentials({ bots: BOTS, mainBot: BOTS.get('1'), globalLimit: settings.globalLimit });
  const discord = {
    clock,
    scheduler: new Scheduler({ clock, journal, maxQueue: 10_000 }),
    /** In the order that Discord accepted them. */
    accepted: [] as Sent[],
    refusals: [] as { scope: string; foretold: boolean }[],
    send(line: string, options: SendOptions = {}): Sent {
      const { bot = '1', body = {}, priority = 0, maxWaitMs = 900_000, legs = [40, 40] } = options;
      const [method = '', path = ''] = line.split(' ');
      const route = readRoute(method, path);
      const credential = credentials.pick({ ok: true, bot: BOTS.get(bot), ownAuthorization: undefined }, false, route);
      const claim = claimOf({ method, route, credential, priority, payload: () => body }, clock.now());
      const sent: Sent = { line, arrivals: [] };
      const arrive = (sentAt: number) => {
        const { fault, imposed } = sent.arrivals.length === 0 ? options : ({} as SendOptions);
        sent.arrivals.push(clock.now() - START);
        if (fault === 'ban') return { status: 429, headers: [], body: Buffer.from('error code: 1015') };
        const isInteraction = /^\/(interactions|webhooks\/1)\//.test(path);
        const verdict = limits.admit({
          sentAt,
          answeredAt: clock.now() + legs[1],
          route: `${method} ${route.label}`,
          caller: isInteraction ? 'interaction' : bot,
          major: path
            .split('/')
            .slice(2, isInteraction ? 4 : 3)
            .join(),
          bucket: options.bucket ?? 'default',
          hiddenBucket: options.hiddenBucket,
          globalExempt: isInteraction,
          informs: fault === undefined,
          imposed,
        });
        if ('refusal' in verdict) {
          discord.refusals.push(verdict);
          const { headers, body } = verdict.refusal;
          return { status: 429, headers: Object.entries(headers).flat(), body: Buffer.from(JSON.stringify(body)) };
        }
        discord.accepted.push(sent);
        if (fault === 'lost') return undefined;
        return { status: 200, headers: fault ? [] : Object.entries(verdict.headers).flat(), body: Buffer.alloc(0) };
      };
      sent.permit = discord.scheduler.request(claim, maxWaitMs, {
        refused: (refusal) => void Object.assign(sent, { refusal, endedAt: clock.now() - START }),
        granted(permit) {
          const sentAt = clock.now();
          clock.after(legs[0], () => {
            const reply = arrive(sentAt);
            clock.after(legs[1], () => {
              const isRetried = reply?.status === 429;
              if (!isRetried) Object.assign(sent, { status: reply?.status ?? 0, endedAt: clock.now() - START });
              permit.settle(reply ? readReply(reply, clock.now()).outcome : LOST, isRetried ? 0 : undefined);
            });
          });
        },
      });
      return sent;
    },
    sendMany: (count: number, line: (index: number) => string, options?: SendOptions): Sent[] =>
      Array.from({ length: count }, (_, index) => discord.send(line(index), options)),
    messageAged: (ageMs: number, serial = 0): string =>
      String((BigInt(clock.now() - ageMs - 1_420_070_400_000) << 22n) + BigInt(serial)),
  };
  return discord;
}

export const lastEnd = (all: readonly Sent[]): number =>
  Math.max(...all.map(({ endedAt }) => endedAt ?? Number.POSITIVE_INFINITY));

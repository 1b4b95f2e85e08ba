import { ManualClock } from '@shardyard/async';
import type { SimulatorOptions } from '@shardyard/simulator';
import type { Core } from '../../../packages/simulator/src/core.ts';
import { settingsFrom } from '../../../packages/simulator/src/options.ts';
import { type Attempt, RateLimits } from '../../../packages/simulator/src/rest/limits.ts';
import { Credentials } from '../src/discord/credentials.ts';
import { describeRequest } from '../src/discord/describe-request.ts';
import { parseResponse } from '../src/discord/parse-response.ts';
import { parseRoute } from '../src/discord/route.ts';
import { type FactStore, NO_FACT_STORE } from '../src/fact-store.ts';
import { LOST, type Permit, type Refusal } from '../src/limits/permits.ts';
import { Scheduler } from '../src/limits/scheduler.ts';

export interface SentRequest {
  readonly methodAndPath: string;
  /** When each attempt reached Discord, in milliseconds since the start of the test. */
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
  readonly latencyMs?: readonly [toDiscord: number, fromDiscord: number];
  /** It affects only the first attempt. */
  readonly fault?: 'no-headers' | 'lost' | 'ban';
}

const START = 1_800_000_000_000;
const BOTS = new Map(['1', '2'].map((id) => [id, { id, token: `token-${id}` }]));

/** Connects a scheduler directly to the simulator's rate limits, with a manual clock and no sockets. */
export function virtualDiscord(options: SimulatorOptions = {}, factStore: FactStore = NO_FACT_STORE) {
  const clock = new ManualClock(START);
  const settings = settingsFrom({ inFlightGraceMs: 0, ...options });
  const limits = new RateLimits({ settings, clock } as unknown as Core);
  const credentials = new Credentials({ bots: BOTS, mainBot: BOTS.get('1'), globalLimit: settings.globalLimit });
  const discord = {
    clock,
    scheduler: new Scheduler({ clock, factStore, maxQueue: 10_000 }),
    /** In the order that Discord accepted them. */
    accepted: [] as SentRequest[],
    /** The 429 responses. `foretold` is true if earlier headers had already shown that the limit was reached. */
    refusals: [] as { scope: string; foretold: boolean }[],
    send(methodAndPath: string, options: SendOptions = {}): SentRequest {
      const { bot = '1', body = {}, priority = 0, maxWaitMs = 900_000, latencyMs = [40, 40] } = options;
      const [toDiscordMs, fromDiscordMs] = latencyMs;
      const [method = '', path = ''] = methodAndPath.split(' ');
      const route = parseRoute(method, path);
      const credential = credentials.pick({ ok: true, bot: BOTS.get(bot), ownAuthorization: undefined }, false, route);
      const descriptor = describeRequest({ method, route, credential, priority, readPayload: () => body }, clock.now());
      const sent: SentRequest = { methodAndPath, arrivals: [] };
      const arrive = (sentAt: number) => {
        const { fault, imposed } = sent.arrivals.length === 0 ? options : ({} as SendOptions);
        sent.arrivals.push(clock.now() - START);
        if (fault === 'ban') return { status: 429, headers: [], body: Buffer.from('error code: 1015') };
        const isInteraction = /^\/(interactions|webhooks\/1)\//.test(path);
        const verdict = limits.admit({
          sentAt,
          answeredAt: clock.now() + fromDiscordMs,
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
      sent.permit = discord.scheduler.request(descriptor, maxWaitMs, {
        refused: (refusal) => void Object.assign(sent, { refusal, endedAt: clock.now() - START }),
        granted(permit) {
          const sentAt = clock.now();
          clock.after(toDiscordMs, () => {
            const response = arrive(sentAt);
            clock.after(fromDiscordMs, () => {
              const isRetried = response?.status === 429;
              if (!isRetried) Object.assign(sent, { status: response?.status ?? 0, endedAt: clock.now() - START });
              permit.settle(response ? parseResponse(response, clock.now()).outcome : LOST, isRetried ? 0 : undefined);
            });
          });
        },
      });
      return sent;
    },
    sendMany: (count: number, methodAndPath: (index: number) => string, options?: SendOptions): SentRequest[] =>
      Array.from({ length: count }, (_, index) => discord.send(methodAndPath(index), options)),
    messageIdWithAge: (ageMs: number, serial = 0): string =>
      String((BigInt(clock.now() - ageMs - 1_420_070_400_000) << 22n) + BigInt(serial)),
  };
  return discord;
}

export const lastEndedAt = (all: readonly SentRequest[]): number =>
  Math.max(...all.map(({ endedAt }) => endedAt ?? Number.POSITIVE_INFINITY));

// Gives a hint about an interaction that nothing answers. That is no error, because another group may answer it.

import { ComponentType, InteractionType } from 'discord-api-types/v10';
import { commandLabel } from '../commands/command-json.ts';
import type { Host, IncomingEvent } from '../host.ts';
import { resolveSubcommand } from './inputs.ts';
import type { NoticesByLocale } from './notices.ts';
import type { Responder } from './responder.ts';
import type { InteractionData, Router } from './router.ts';

/** This is after the automatic deferral, and still before Discord's deadline of 3 s. */
const CHECK_AT_MS = 2_400;
const MAX_AWAITED_IDS = 10_000;
const MAX_HINTS_PER_PERIOD = 100;
const HINT_PERIOD_MS = 10 * 60_000;
const MAX_ROUTES_IN_HINT = 10;
/** A custom id often holds other ids. Without their digits, the uses of one button count as one. */
const DIGITS = /\d+/g;

interface Recent {
  /** The interactions that a wait has taken, oldest first. */
  readonly awaitedIds: Set<unknown>;
  /** What has had a hint in this period. */
  readonly hinted: Set<string>;
  periodEndsAt: number;
}

const recentByHost = new WeakMap<Host, Recent>();

function recentOf(host: Host): Recent {
  const recent = recentByHost.get(host) ?? { awaitedIds: new Set(), hinted: new Set(), periodEndsAt: -Infinity };
  recentByHost.set(host, recent);
  return recent;
}

export const isAwaited = (host: Host, { data }: IncomingEvent): boolean => recentOf(host).awaitedIds.has(data.id);

/** Records that a waiting handler has taken this interaction, so that it needs no route. */
export function markAwaited(host: Host, { data }: IncomingEvent): void {
  const { awaitedIds } = recentOf(host);
  awaitedIds.add(data.id);
  if (awaitedIds.size > MAX_AWAITED_IDS) awaitedIds.delete(awaitedIds.values().next().value);
}

function describe({ type, data }: IncomingEvent['data'], router: Router): { what: string; advice: string } {
  const received = (data ?? {}) as InteractionData;
  if (received.custom_id === undefined) {
    const [path] = resolveSubcommand(received.name ?? '', received.options);
    const where = received.guild_id ? ` of guild ${received.guild_id}` : '';
    const advice = 'Define it in a module, or delete it with `shardyard commands sync --prune`.';
    return { what: `${commandLabel(received.type, path)}${where}`, advice };
  }
  const componentKind = received.component_type === ComponentType.Button ? 'button' : 'select';
  const kind = type === InteractionType.ModalSubmit ? 'modal' : componentKind;
  const labels = router.componentLabelsNear(received.custom_id).slice(0, MAX_ROUTES_IN_HINT);
  const known = labels.length > 0 ? ` Similar routes: ${labels.join(', ')}.` : '';
  const timeout = kind === 'modal' ? '' : ' A wait for it may also have ended.';
  const advice = `Add bot.${kind} with a pattern that matches its custom id.${known}${timeout}`;
  return { what: `the ${kind} ${JSON.stringify(received.custom_id)}`, advice };
}

function logHint(host: Host, event: IncomingEvent, router: Router): void {
  const recent = recentOf(host);
  if (host.clock.now() >= recent.periodEndsAt) {
    recent.periodEndsAt = host.clock.now() + HINT_PERIOD_MS;
    recent.hinted.clear();
  }
  const { what, advice } = describe(event.data, router);
  const key = what.replace(DIGITS, '0');
  if (recent.hinted.has(key) || recent.hinted.size >= MAX_HINTS_PER_PERIOD) return;
  recent.hinted.add(key);
  host.tools.log.warn(
    { group: host.group },
    `No route matches ${what}. ${advice} Ignore this if other code answers it.`,
  );
}

/** Call this for an interaction without a route. It looks again later, since a listener or a wait may answer. */
export function hintIfUnhandled(
  host: Host,
  event: IncomingEvent,
  responder: Responder,
  modules: { readonly router: Router; readonly settings: { readonly noticesFor: NoticesByLocale } },
): void {
  // An earlier delivery may have answered it.
  if (event.redelivered) return;
  const { clock, tools } = host;
  const waitMs = event.createdAt + CHECK_AT_MS - clock.now();
  const check = async (): Promise<void> => {
    if (responder.hasResponded || isAwaited(host, event)) return;
    logHint(host, event, modules.router);
    const { unhandled } = modules.settings.noticesFor(event.data.locale as string | undefined);
    const canBeAnswered = waitMs > 0 && event.data.type !== InteractionType.ApplicationCommandAutocomplete;
    if (unhandled && canBeAnswered) await responder.sendIfUnanswered(unhandled);
  };
  clock.after(waitMs, () => {
    check().catch((err) => tools.log.debug({ err }, 'An interaction without a route could not be answered.'));
  });
}

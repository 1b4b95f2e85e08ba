import type { DemoCounts, GatewayProxyView, ProcessView, StatusView, SystemView } from '../src/start-page/views.ts';
import { Chart } from './chart.ts';
import { byId, element, showList } from './dom.ts';
import { sendAction } from './send-action.ts';

type Tone = ProcessView['tone'];
/** A number on the page, with its label and optionally a colour. */
type Figure = readonly [label: string, value: string | number, tone?: Tone];

const charts = { events: new Chart('Events a second'), lag: new Chart('Backlog'), rest: new Chart('Requests waiting') };
byId('charts').append(...Object.values(charts).map(({ figure }) => figure));
const pingsCheckbox = byId<HTMLInputElement>('pings');
pingsCheckbox.onchange = () => void sendAction({ kind: 'pings', isSending: pingsCheckbox.checked });

let previousStatus: StatusView | undefined;
let wasSending: boolean | undefined;

const shouldBeZero = (label: string, count: number): Figure => [label, count, count === 0 ? 'good' : 'bad'];

/** Sets the badge in the page's header. */
export function showHealth(text: string, tone: Tone): void {
  const badge = byId('health');
  if (badge.textContent !== text) Object.assign(badge, { textContent: text, className: `pill ${tone}` });
}

function showLines(id: string, lines: readonly string[]): void {
  byId(id).hidden = lines.length === 0;
  showList(byId(id), [...new Set(lines)], String, (line) => element('li', {}, line));
}

function showFigures(id: string, figures: readonly Figure[]): void {
  const draw = ([label, value, tone]: Figure): HTMLElement =>
    element('div', {}, element('dt', {}, label), element('dd', { className: tone ?? '' }, value.toLocaleString()));
  showList(byId(id), figures, ([label]) => label, draw);
}

function showProcesses({ processes, demoCounts }: SystemView): void {
  const draw = ({ name, pid, restarts, state, tone: className }: ProcessView): HTMLElement => {
    const onclick = (): void => void sendAction({ kind: 'kill', name });
    return element(
      'tr',
      {},
      element('td', {}, name),
      element('td', { className }, `● ${state}`),
      element('td', { className: 'muted' }, String(pid ?? '–')),
      element('td', {}, String(restarts)),
      element('td', {}, demoCounts && element('button', { ariaLabel: `Kill ${name}`, onclick }, 'kill -9')),
    );
  };
  showList(byId('processes'), processes, ({ name }) => name, draw);
}

function showBots({ bots, backlog }: GatewayProxyView): void {
  byId('no-bots').hidden = bots.length > 0;
  byId('bots-table').hidden = bots.length === 0;
  byId('bots-backlog').textContent = `Events kept for it: ${backlog.toLocaleString()}`;
  const draw = ({ library, stage, shards, guilds, lag }: GatewayProxyView['bots'][number]): HTMLElement =>
    element(
      'tr',
      {},
      element('td', {}, library),
      element('td', { className: stage === 'live' ? 'good' : 'warn' }, `● ${stage}`),
      ...[shards, guilds, lag].map((text) => element('td', {}, text)),
    );
  showList(byId('bots'), bots, ({ library, stage, shards }) => `${library} ${stage} ${shards}`, draw);
}

function showDemoCounts(demoCounts: DemoCounts): void {
  // The box is set only when the server's value changes, so that an older view does not undo the visitor's click.
  if (demoCounts.isSending !== wasSending) pingsCheckbox.checked = demoCounts.isSending;
  wasSending = demoCounts.isSending;
  byId('crowd').hidden = !demoCounts.answersPings;
  byId('suggest-ping').hidden = !demoCounts.answersPings || !demoCounts.readsMessages;
  showFigures('counters', [
    ['Pings', demoCounts.sent],
    ['Answered', demoCounts.answered],
    shouldBeZero('Lost', demoCounts.overdue),
    shouldBeZero('Doubled', demoCounts.answeredTwice),
    ['Identifies', demoCounts.identifies],
    ['Resumes', demoCounts.resumes],
  ]);
}

function showStatus(status: StatusView, demoCounts: DemoCounts | undefined): void {
  const { at: readAtMs, appended, shardStages, losses } = status;
  if (previousStatus) {
    const newEvents = Math.max(0, appended - previousStatus.appended);
    const elapsedMs = readAtMs - previousStatus.at;
    charts.events.add((newEvents * 1_000) / elapsedMs);
  }
  previousStatus = status;
  charts.lag.add(status.backlog);
  charts.rest.add(status.requestsWaiting);
  byId('gateway-proxy').hidden = !status.gatewayProxy;
  if (status.gatewayProxy) showBots(status.gatewayProxy);

  const tiles = shardStages.map((stage, id) => ({ title: `Shard ${id}: ${stage}`, isReady: stage === 'ready' }));
  showList(
    byId('shards'),
    tiles,
    ({ title }) => title,
    ({ title, isReady }) => element('li', { title, ariaLabel: title, className: isReady ? 'good' : 'bad' }),
  );
  const formatRatio = (part: number, whole: number): string => `${part.toLocaleString()} / ${whole.toLocaleString()}`;
  showFigures('budgets', [
    ['Shards ready', formatRatio(tiles.filter(({ isReady }) => isReady).length, tiles.length)],
    ['Guilds', status.guilds],
    ['Identifies left', status.identifiesLeft ?? '–'],
    ['Invalid calls', status.invalidRequests ?? '–'],
    shouldBeZero(
      'Dropped',
      losses.reduce((sum, { count }) => sum + count, 0),
    ),
    ...(demoCounts ? [shouldBeZero('Rules broken', demoCounts.violations)] : []),
  ]);
  showLines(
    'losses',
    losses.map(({ kind, count, lastReason }) => `${kind} × ${count}: ${lastReason}`),
  );
}

/** Draws everything except the chat: health, problems, processes, charts, shards and budgets. */
export function showSystem(view: SystemView): void {
  const { status, demoCounts } = view;
  const problems = status?.problems ?? ['Redis does not answer.'];
  showHealth(problems.length === 0 ? 'Healthy' : 'Unhealthy', problems.length === 0 ? 'good' : 'bad');
  showLines('problems', [...problems, ...(status?.warnings ?? [])]);
  showProcesses(view);
  if (demoCounts) showDemoCounts(demoCounts);
  if (status) showStatus(status, demoCounts);
}

import type { ProcessView, StatusView, SystemView, Tally } from '../src/start-page/views.ts';
import { Chart } from './chart.ts';
import { byId, element, showList } from './dom.ts';
import { act } from './send-action.ts';

type Tone = ProcessView['tone'];
type Figure = readonly [label: string, value: string | number, tone?: Tone];

const charts = { events: new Chart('Events a second'), lag: new Chart('Backlog'), rest: new Chart('Requests waiting') };
byId('charts').append(...Object.values(charts).map(({ figure }) => figure));
const pings = byId<HTMLInputElement>('pings');
pings.onchange = () => void act({ kind: 'pings', isSending: pings.checked });

let previous: StatusView | undefined;
let wasSending: boolean | undefined;

const shouldBeZero = (label: string, count: number): Figure => [label, count, count === 0 ? 'good' : 'bad'];

export function showHealth(text: string, tone: Tone): void {
  const pill = byId('health');
  if (pill.textContent !== text) Object.assign(pill, { textContent: text, className: `pill ${tone}` });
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

function showProcesses({ processes, tally }: SystemView): void {
  const draw = ({ name, pid, restarts, state, tone: className }: ProcessView): HTMLElement => {
    const onclick = (): void => void act({ kind: 'kill', name });
    return element(
      'tr',
      {},
      element('td', {}, name),
      element('td', { className }, `● ${state}`),
      element('td', { className: 'muted' }, String(pid ?? '–')),
      element('td', {}, String(restarts)),
      element('td', {}, tally && element('button', { ariaLabel: `Kill ${name}`, onclick }, 'kill -9')),
    );
  };
  showList(byId('processes'), processes, ({ name }) => name, draw);
}

function showTally(tally: Tally): void {
  if (tally.isSending !== wasSending) pings.checked = tally.isSending;
  wasSending = tally.isSending;
  showFigures('counters', [
    ['Pings', tally.sent],
    ['Answered', tally.answered],
    shouldBeZero('Lost', tally.overdue),
    shouldBeZero('Doubled', tally.answeredTwice),
    ['Identifies', tally.identifies],
    ['Resumes', tally.resumes],
  ]);
}

function showStatus(status: StatusView, tally: Tally | undefined): void {
  const { at, appended, shardStages, losses } = status;
  if (previous) charts.events.add((Math.max(0, appended - previous.appended) * 1_000) / (at - previous.at));
  previous = status;
  charts.lag.add(status.backlog);
  charts.rest.add(status.requestsWaiting);

  const tiles = shardStages.map((stage, id) => ({ title: `Shard ${id}: ${stage}`, isReady: stage === 'ready' }));
  showList(
    byId('shards'),
    tiles,
    ({ title }) => title,
    ({ title, isReady }) => element('li', { title, ariaLabel: title, className: isReady ? 'good' : 'bad' }),
  );
  const share = (part: number, whole: number): string => `${part.toLocaleString()} / ${whole.toLocaleString()}`;
  showFigures('budgets', [
    ['Shards ready', share(tiles.filter(({ isReady }) => isReady).length, tiles.length)],
    ['Guilds', status.guilds],
    ['Identifies left', status.identifiesLeft ?? '–'],
    ['Invalid calls', status.invalidRequests ?? '–'],
    shouldBeZero(
      'Dropped',
      losses.reduce((sum, { count }) => sum + count, 0),
    ),
    ...(tally ? [shouldBeZero('Rules broken', tally.violations)] : []),
  ]);
  showLines(
    'losses',
    losses.map(({ kind, count, lastReason }) => `${kind} × ${count}: ${lastReason}`),
  );
}

export function showSystem(view: SystemView): void {
  const { status, tally } = view;
  const problems = status?.problems ?? ['Redis does not answer.'];
  showHealth(problems.length === 0 ? 'Healthy' : 'Unhealthy', problems.length === 0 ? 'good' : 'bad');
  showLines('problems', [...problems, ...(status?.warnings ?? [])]);
  showProcesses(view);
  if (tally) showTally(tally);
  if (status) showStatus(status, tally);
}

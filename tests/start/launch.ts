// Helpers for tests that run the built `shardyard` command and use its start page.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { type Child, type Env, freePort, shardyard, waitFor } from '@shardyard/harness';

/** Creates a temporary folder with these files. Its name has spaces, to catch paths that are not quoted. */
export function scratchFolder(files: Record<string, string> = {}) {
  const path = mkdtempSync(join(tmpdir(), 'shardyard start '));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    writeFileSync(join(path, name), text);
  }
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

function liveProcesses() {
  const lines = execFileSync('ps', ['-A', '-ww', '-o', 'pid=,ppid=,stat=,args='], { encoding: 'utf8' }).split('\n');
  return lines.flatMap((line) => {
    const [, pid, parent, state, command] = /^\s*(\d+)\s+(\d+)\s+(\S+)\s+(.*)/.exec(line) ?? [];
    return pid && !state.startsWith('Z') ? { pid: Number(pid), parent: Number(parent), command } : [];
  });
}

export function descendantsOf(pid: number | undefined, all = liveProcesses()) {
  return all.filter(({ parent }) => parent === pid).flatMap((child) => [child, ...descendantsOf(child.pid, all)]);
}

/** Returns those of the processes that are still running. */
export function survivorsOf(processes: { pid: number }[]) {
  return liveProcesses().filter(({ pid }) => processes.some((one) => one.pid === pid));
}

/** Waits until `shardyard start` logs that it is ready, and returns the URL of its page. */
export async function untilReady(child: Child) {
  const urlIn = () => /Ready\. .* (http:\S+)\n/.exec(child.output)?.[1];
  // After a timeout the child is stopped, and the error below shows its output.
  await waitFor('start to be ready', () => !child.isRunning || urlIn(), 240_000).catch(() => child.stop());
  const url = urlIn();
  if (!url) throw new Error(`start did not become ready:\n${child.output}`);
  return url;
}

/** Runs `shardyard start` in the folder, and waits until it says that it is ready. */
export async function launch(folder: string, env: Env = {}) {
  const child = shardyard(['start'], { PORT: String(await freePort()), ...env }, folder).spawn();
  const url = await untilReady(child);
  const { variables } = JSON.parse(readFileSync(join(folder, '.shardyard', 'running.json'), 'utf8'));
  const processOf = (name: string) => descendantsOf(child.pid).find(({ command }) => command.includes(name));
  return { child, url, variables, processOf };
}

export async function runCommand(args: string[], env: Env, folder?: string) {
  const child = shardyard(args, env, folder).spawn();
  return { code: await child.exited, output: child.output };
}

export function sendAction(url: string, action: object) {
  const headers = { 'content-type': 'application/json' };
  return fetch(`${url}/actions`, { method: 'POST', headers, body: JSON.stringify(action) });
}

/** Listens as the page does, and returns the first view with that name that passes the check. */
async function waitForView(url: string, name: 'chat' | 'system', check: (view) => unknown = () => true) {
  const { body } = await fetch(`${url}/events`, { signal: AbortSignal.timeout(60_000) });
  let text = '';
  for await (const piece of body.pipeThrough(new TextDecoderStream())) {
    const events = (text + piece).split('\n\n');
    text = events.pop();
    const views = events.filter((one) => one.startsWith(`event: ${name}\n`));
    const view = views.map((one) => JSON.parse(one.slice(one.indexOf('{')))).find(check);
    if (view) return view;
  }
  throw new Error('The page closed its stream.');
}

/** Types the text into the demo's chat, and returns the content of the bot's next message. */
export async function botAnswerTo(url: string, text: string) {
  const known = (await waitForView(url, 'chat')).messages.map(({ id }) => id);
  await sendAction(url, { kind: 'type', text });
  const answerIn = ({ messages }) => messages.find(({ id, author }) => author.bot && !known.includes(id))?.content;
  return answerIn(await waitForView(url, 'chat', answerIn));
}

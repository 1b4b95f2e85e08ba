const ANSWER_LIMIT_MS = 2_000;

export interface Listener {
  readonly name: string;
  readonly url: string;
}

async function waitsOf({ name, url }: Listener): Promise<string[]> {
  try {
    const response = await fetch(`${url}/readyz`, { signal: AbortSignal.timeout(ANSWER_LIMIT_MS) });
    const { waitingFor } = (await response.json()) as { waitingFor: string[] };
    return waitingFor.map((what) => `${what} (${name})`);
  } catch {
    return [`an answer (${name})`];
  }
}

/** What the children's own `/readyz` say that they are waiting for. Empty when all are ready. */
export async function waitsOfAll(listeners: readonly Listener[]): Promise<string[]> {
  return (await Promise.all(listeners.map(waitsOf))).flat();
}

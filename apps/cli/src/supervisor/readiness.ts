const ANSWER_TIMEOUT_MS = 2_000;

/** A child process or worker that answers `/readyz` at `url`. */
export interface HealthEndpoint {
  readonly name: string;
  readonly url: string;
}

async function readWaitingForOne({ name, url }: HealthEndpoint): Promise<string[]> {
  try {
    const response = await fetch(`${url}/readyz`, { signal: AbortSignal.timeout(ANSWER_TIMEOUT_MS) });
    const { waitingFor } = (await response.json()) as { waitingFor: string[] };
    return waitingFor.map((what) => `${what} (${name})`);
  } catch {
    // A child does not answer while it starts or restarts. That is normal, and it only means "not ready".
    return [`an answer (${name})`];
  }
}

/** Asks each child's `/readyz` what it is waiting for. The list is empty when all of them are ready. */
export async function readWaitingFor(endpoints: readonly HealthEndpoint[]): Promise<string[]> {
  return (await Promise.all(endpoints.map(readWaitingForOne))).flat();
}

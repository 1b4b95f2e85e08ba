/**
 * Watches a loop that nobody awaits. If the loop fails, its error becomes an uncaught exception, so a service logs it,
 * drains and exits. A plain `void loop()` is not enough. Services only log an unhandled rejection, because a bot
 * module may cause one. So the service would look healthy while its loop is dead.
 *
 * A loop may end by throwing the reason of `signal`. That is a normal stop.
 */
export function runInBackground(loop: Promise<unknown>, signal?: AbortSignal): void {
  loop.catch((error: unknown) => {
    if (signal?.aborted && error === signal.reason) return;
    process.nextTick(() => {
      throw error;
    });
  });
}

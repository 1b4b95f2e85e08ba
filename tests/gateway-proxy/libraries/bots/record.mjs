import { appendFileSync } from 'node:fs';

/** Tells the test what the bot has seen. All processes append to one file, so it keeps their true order. */
export function record(event, ...values) {
  appendFileSync(process.env.RECORD_FILE, `${JSON.stringify({ pid: process.pid, event, values })}\n`);
}

/** Lets the library close its socket on SIGTERM, as it would in a deploy. */
export function onStop(close) {
  process.once('SIGTERM', async () => {
    await close();
    process.exit(0);
  });
}

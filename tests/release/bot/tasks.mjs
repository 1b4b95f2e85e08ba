import { OWN_DESCRIPTION } from './_description.mjs';
import { record } from './_record.mjs';

const HOUR_MS = 3_600_000;

export default (bot) => {
  const task = (name, more) => bot.task({ name, ...more }, () => record('task', { name, at: Date.now() }));

  task('hourly', { everyMs: HOUR_MS });
  const started = task('started', { everyMs: Number(process.env.TASK_INTERVAL_MS ?? HOUR_MS), autostart: false });
  // Cancelling also forgets the last run, so this task runs at once if the cancellation is lost.
  const cancelled = task('cancelled', { everyMs: HOUR_MS });

  bot.command({ name: 'switch-tasks', description: OWN_DESCRIPTION }, async () => {
    await Promise.all([started.start(), cancelled.cancel()]);
    return 'Switched.';
  });
};

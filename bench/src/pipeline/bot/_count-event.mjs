export const EVENT_TYPES = ['MESSAGE_CREATE', 'PRESENCE_UPDATE', 'TYPING_START', 'GUILD_MEMBER_UPDATE'];

const REPORT_EVERY = 1_000;
let handled = 0;
let delays = [];

/** What every contender's handler does. A timed message begins with the moment it was sent, on the system's clock. */
export function countEvent(data) {
  if (data.content?.startsWith('@'))
    delays.push(Math.round(Number(process.hrtime.bigint()) / 1e3 - Number.parseInt(data.content.slice(1), 10)));
  if (++handled % REPORT_EVERY > 0) return;
  process.stdout.write(`handled ${handled} [${delays}]\n`);
  delays = [];
}

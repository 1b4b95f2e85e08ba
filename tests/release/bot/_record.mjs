import { appendFileSync } from 'node:fs';

/** Each record is one synchronous append, so the file has the order of all processes. */
export function record(kind, fields) {
  appendFileSync(process.env.RECORD_FILE, `${JSON.stringify({ kind, pid: process.pid, ...fields })}\n`);
}

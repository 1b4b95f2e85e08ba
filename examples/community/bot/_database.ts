import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import Database from 'libsql';
import { defineSingleton } from 'shardyard';

const FILE = process.env.DATABASE_FILE ?? 'data/community.db';

// Ids are text, because they are too large for a JavaScript number.
const SETUP = `
  PRAGMA busy_timeout = 5000;
  PRAGMA journal_mode = WAL;
  CREATE TABLE IF NOT EXISTS levels (
    guild_id TEXT, user_id TEXT, points INTEGER NOT NULL, scored_at INTEGER NOT NULL,
    PRIMARY KEY (guild_id, user_id)
  );
  CREATE TABLE IF NOT EXISTS cases (
    id TEXT PRIMARY KEY, guild_id TEXT, user_id TEXT, moderator_id TEXT, action TEXT, reason TEXT
  );
  CREATE INDEX IF NOT EXISTS cases_by_user ON cases (guild_id, user_id);
`;

/** All modules of a process share this connection, and a reload keeps it open. */
export const database = defineSingleton({
  name: 'database',
  open() {
    mkdirSync(dirname(FILE), { recursive: true });
    const connection = new Database(FILE);
    connection.exec(SETUP);
    console.log(`Opened ${FILE}.`);
    return connection;
  },
  close(connection) {
    connection.close();
    console.log(`Closed ${FILE}.`);
  },
});

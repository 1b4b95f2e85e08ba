import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Env, PROJECT_ROOT } from '@shardyard/harness';

export interface Sabotage {
  /** The faults that the removed safeguard protects against. */
  readonly faults: readonly string[];
  /** The guarantees, by number, of which at least one must break. */
  readonly breaks: readonly number[];
  /** Replacements in the built JavaScript, which includes the Lua scripts. */
  readonly edits?: readonly (readonly [find: RegExp, replacement: string])[];
  readonly env?: Env;
}

/** Each removes one safeguard from a copy of the build. This proves that the chaos run can fail. */
export const SABOTAGES: Readonly<Record<string, Sabotage>> = {
  fencing: {
    faults: ['freeze-handler', 'freeze-cache', 'freeze-gateway', 'freeze-handler'],
    breaks: [1, 2, 3],
    edits: [
      [/tonumber\(storedToken\) > tonumber\(token\)/g, 'false'],
      [/tonumber\(highestToken\) > tonumber\(token\)/g, 'false'],
      [/!held\.isLost && this\.#isMembershipCertain\(\)/g, 'true'],
    ],
  },
  'de-duplication': {
    faults: ['kill-gateway', 'cut-redis', 'kill-gateway'],
    breaks: [1],
    edits: [
      [/ and position > storedPosition/g, ''],
      [/event\.position > progress\.skipThrough && /g, ''],
    ],
  },
  replay: {
    faults: ['kill-bot'],
    breaks: [8],
    edits: [[/return furthest \?\? slowestOf\(predecessors\)/g, 'return undefined']],
  },
  'global-limit': {
    faults: ['request-burst', 'request-burst'],
    breaks: [5],
    env: { REST_GLOBAL_LIMIT: '1000000' },
  },
};

/** Returns the variables that make the harness run the damaged copy, and the function that removes it. */
export function applySabotage({ edits = [], env }: Sabotage): { env: Env; remove: () => void } {
  // The copy is inside the project, so that it finds the same dependencies.
  const parent = join(PROJECT_ROOT, 'node_modules', '.cache');
  mkdirSync(parent, { recursive: true });
  const folder = mkdtempSync(join(parent, 'sabotage-'));
  cpSync(join(PROJECT_ROOT, 'dist'), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  const files = readdirSync(folder).flatMap((name) => (name.endsWith('.js') ? [join(folder, name)] : []));
  for (const [find, replacement] of edits) {
    const hit = files.filter((file) => readFileSync(file, 'utf8').search(find) !== -1);
    if (hit.length === 0) throw new Error(`The build no longer holds ${find}. Update the sabotage.`);
    for (const file of hit) writeFileSync(file, readFileSync(file, 'utf8').replace(find, replacement));
  }
  return { env: { ...env, TEST_CLI: join(folder, 'cli.js') }, remove: () => rmSync(folder, { recursive: true }) };
}

// Generates `.env.example` and the tables of docs/configuration.md from the schema.
import { STARTER_INTENTS } from './intents.ts';
import { SECTIONS } from './schema.ts';
import type { Variable } from './variable.ts';

/** Matches as many whole words as fit on one comment line, or else one very long word. */
const COMMENT_LINE = /\S.{0,96}(?=\s|$)|\S+/g;
/** The only lines that are not commented out, because every user must fill them in or choose them. */
const ACTIVE_VALUES: Readonly<Record<string, string>> = { DISCORD_TOKEN: '', DISCORD_INTENTS: STARTER_INTENTS };

function exampleEntry(name: string, variable: Variable<unknown>): string {
  const unset = variable.whenUnset ? ` Without it: ${variable.whenUnset}.` : '';
  const comment = `${variable.description}${unset}`.replaceAll('`', '').match(COMMENT_LINE) ?? [];
  const assignment = name in ACTIVE_VALUES ? `${name}=${ACTIVE_VALUES[name]}` : `# ${name}=${variable.default ?? ''}`;
  return [...comment.map((line) => `# ${line}`), assignment].join('\n');
}

/** Returns the text of `.env.example`. `shardyard init` also uses it for a new project. */
export function renderEnvExample(): string {
  const sections = SECTIONS.flatMap(({ title, variables }) => [
    `# ---- ${title} ----`,
    ...Object.entries(variables).map(([name, variable]) => exampleEntry(name, variable)),
  ]);
  return `${['# Copy this file to .env. Commented lines show the defaults.', ...sections].join('\n\n')}\n`;
}

function tableRow(name: string, variable: Variable<unknown>): string {
  const fallback = variable.default === undefined ? (variable.whenUnset ?? 'none') : `\`${variable.default}\``;
  return `| \`${name}\` | ${variable.description.replaceAll('|', '\\|')} | ${fallback} |`;
}

/** Returns the Markdown tables of docs/configuration.md. */
export function renderVariableTables(): string {
  return SECTIONS.map(({ title, variables }) => {
    const rows = Object.entries(variables).map(([name, variable]) => tableRow(name, variable));
    return `### ${title}\n\n| Variable | Meaning | Default |\n|---|---|---|\n${rows.join('\n')}\n`;
  }).join('\n');
}

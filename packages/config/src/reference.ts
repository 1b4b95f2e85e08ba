import { SECTIONS } from './schema.ts';
import type { Variable } from './variable.ts';

const COMMENT_LINE = /\S.{0,96}(?=\s|$)|\S+/g;

function exampleEntry(name: string, variable: Variable<unknown>): string {
  const unset = variable.whenUnset ? ` Without it: ${variable.whenUnset}.` : '';
  const comment = `${variable.about}${unset}`.replaceAll('`', '').match(COMMENT_LINE) ?? [];
  const assignment = name === 'DISCORD_TOKEN' ? `${name}=` : `# ${name}=${variable.default ?? ''}`;
  return [...comment.map((line) => `# ${line}`), assignment].join('\n');
}

/** The text of `.env.example`. */
export function renderEnvExample(): string {
  const sections = SECTIONS.flatMap(({ title, variables }) => [
    `# ---- ${title} ----`,
    ...Object.entries(variables).map(([name, variable]) => exampleEntry(name, variable)),
  ]);
  return `${['# Copy this file to .env. Commented lines show the defaults.', ...sections].join('\n\n')}\n`;
}

function tableRow(name: string, variable: Variable<unknown>): string {
  const fallback = variable.default === undefined ? (variable.whenUnset ?? 'none') : `\`${variable.default}\``;
  return `| \`${name}\` | ${variable.about.replaceAll('|', '\\|')} | ${fallback} |`;
}

/** The tables of the configuration page. */
export function renderVariableTables(): string {
  return SECTIONS.map(({ title, variables }) => {
    const rows = Object.entries(variables).map(([name, variable]) => tableRow(name, variable));
    return `### ${title}\n\n| Variable | Meaning | Default |\n|---|---|---|\n${rows.join('\n')}\n`;
  }).join('\n');
}

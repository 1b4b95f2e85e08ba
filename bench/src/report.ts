export type Cell = string | number;

export interface Bounds {
  readonly atLeast?: number;
  readonly atMost?: number;
}

function show(cell: Cell): string {
  if (typeof cell === 'string') return cell;
  return cell.toLocaleString(
    'en-US',
    Math.abs(cell) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );
}

/** Prints a scenario's figures as Markdown, and keeps them for `--json`. */
export class Report {
  readonly tables: { title: string; columns: readonly string[]; rows: readonly (readonly Cell[])[] }[] = [];
  readonly targets: { what: string; measured: number; bounds: Bounds; isMet: boolean }[] = [];

  table(title: string, columns: readonly string[], rows: readonly (readonly Cell[])[]): void {
    this.tables.push({ title, columns, rows });
    const lines = [columns, columns.map(() => '---'), ...rows].map((cells) => `| ${cells.map(show).join(' | ')} |`);
    console.log(`\n${title}\n\n${lines.join('\n')}\n`);
  }

  /** A missed target makes the run exit with 1. */
  target(what: string, measured: number, bounds: Bounds): void {
    const { atLeast = Number.NEGATIVE_INFINITY, atMost = Number.POSITIVE_INFINITY } = bounds;
    const isMet = measured >= atLeast && measured <= atMost;
    this.targets.push({ what, measured, bounds, isMet });
    const wanted = bounds.atLeast === undefined ? `at most ${show(atMost)}` : `at least ${show(atLeast)}`;
    console.log(`${isMet ? 'met   ' : 'MISSED'} ${what}: ${show(measured)} (${wanted})`);
  }
}

/** The default export of `<name>/scenario.ts`. */
export type Scenario = (run: { readonly report: Report; readonly rounds: number }) => Promise<void>;

/** The result of one check, which `shardyard doctor` prints as one line. */
export interface Finding {
  readonly subject: string;
  /** Only `fail` makes the command fail. */
  readonly verdict: 'ok' | 'warn' | 'fail' | 'skip';
  /** What was found. For `warn` and `fail`, it gives the cause and the fix. */
  readonly text: string;
}

export const finding = (subject: string, verdict: Finding['verdict'], text: string): Finding => ({
  subject,
  verdict,
  text,
});

const SUBJECT_WIDTH = 'Configuration'.length;

/** Returns one line, also if the text quotes an error that has several. */
export const formatFinding = ({ verdict, subject, text }: Finding): string =>
  `${verdict.padEnd(4)}  ${subject.padEnd(SUBJECT_WIDTH)}  ${text.replace(/\s*\n\s*/g, ' ')}`;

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

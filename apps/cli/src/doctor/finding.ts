export interface Finding {
  readonly subject: string;
  /** Only `fail` makes the command fail. */
  readonly verdict: 'ok' | 'warn' | 'fail' | 'skip';
  /** For `warn` and `fail`, the cause and the fix. */
  readonly text: string;
}

export const finding = (subject: string, verdict: Finding['verdict'], text: string): Finding => ({
  subject,
  verdict,
  text,
});

/** The commit of every release, oldest first. The working tree must stay compatible with each one. */
export const RELEASES: readonly string[] = [
  'ff040ddcebe071bbf83f6c09523d5ac1bcef8bba', // 0.1.0
];

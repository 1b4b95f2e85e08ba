export interface Load {
  /** A multiple of 1,000, which is how often consumers report. */
  readonly count: number;
  /** Without it, all at once. */
  readonly perSecond?: number;
}

export const STEADY_1000: Load = { count: 15_000, perSecond: 1_000 };
export const STEADY_5000: Load = { count: 30_000, perSecond: 5_000 };
export const FLOOD: Load = { count: 100_000 };

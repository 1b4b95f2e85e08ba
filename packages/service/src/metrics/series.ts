/** One series of a total that rises, such as the number of requests. */
export class Counter {
  /** The total since the process started. */
  value = 0;

  add(amount = 1): void {
    this.value += amount;
  }
}

/** One series of a value that can rise and fall, such as the length of a queue. */
export class Gauge {
  value = 0;

  set(value: number): void {
    this.value = value;
  }
}

/** The upper bounds of every histogram's buckets. One more bucket counts the values above the last bound. */
export const BUCKET_BOUNDS_MS: readonly number[] = [
  0.5, 1, 2, 5, 10, 25, 50, 100, 250, 500, 1_000, 2_500, 5_000, 10_000, 30_000, 60_000,
];

/** One series of durations in milliseconds, counted in buckets. */
export class Histogram {
  /** Observations per bucket since the process started. */
  readonly buckets: number[] = new Array<number>(BUCKET_BOUNDS_MS.length + 1).fill(0);
  count = 0;
  sum = 0;

  observe(ms: number): void {
    if (!Number.isFinite(ms)) return;
    let index = 0;
    while (ms > (BUCKET_BOUNDS_MS[index] ?? Number.POSITIVE_INFINITY)) index++;
    this.buckets[index] = (this.buckets[index] ?? 0) + 1;
    this.count++;
    this.sum += ms;
  }
}

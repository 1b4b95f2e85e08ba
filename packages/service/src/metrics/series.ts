export class Counter {
  /** The total since the process started. */
  value = 0;

  add(amount = 1): void {
    this.value += amount;
  }
}

export class Gauge {
  value = 0;

  set(value: number): void {
    this.value = value;
  }
}

/** Upper bounds, in milliseconds, of every histogram's buckets. One more bucket takes the rest. */
export const BUCKET_BOUNDS_MS: readonly number[] = [
  0.5, 1, 2, 5, 10, 25, 50, 100, 250, 500, 1_000, 2_500, 5_000, 10_000, 30_000, 60_000,
];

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

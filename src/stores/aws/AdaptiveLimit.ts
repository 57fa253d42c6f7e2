/** Requests sent together are throttled together, and that counts as one signal. */
const COOL_DOWN_MS = 250;

/** A bound on requests in flight that halves under throttling and grows back by one for each round of successes. */
export class AdaptiveLimit {
  readonly #max: number;
  readonly #waiting: (() => void)[] = [];
  #limit: number;
  #running = 0;
  #loweredAt = -Infinity;

  constructor(max: number) {
    this.#max = this.#limit = max;
  }

  get limit(): number {
    return Math.floor(this.#limit);
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#running < this.limit) this.#running++;
    else await new Promise<void>(resolve => this.#waiting.push(resolve));
    try {
      return await work();
    } finally {
      this.#running--;
      for (; this.#waiting.length > 0 && this.#running < this.limit; this.#running++) this.#waiting.shift()!();
    }
  }

  onSuccess(): void {
    this.#limit = Math.min(this.#max, this.#limit + 1 / this.#limit);
  }

  onThrottle(): void {
    if (performance.now() - this.#loweredAt < COOL_DOWN_MS) return;
    this.#loweredAt = performance.now();
    this.#limit = Math.max(1, this.#limit / 2);
  }
}

const WINDOW_MS = 20_000;
/** Sooner than this, a rate says more about start-up than about the run. */
const SETTLES_AFTER_MS = 1000;

/** A counter's recent growth a second. What it held at first, as after a resume, does not count. */
export class RateMeter {
  readonly #samples: { at: number; value: number }[] = [];

  add(at: number, value: number): void {
    const samples = this.#samples;
    // Until the counter first moves, workers are starting. It falls back when one restarts from its checkpoint.
    if (samples.length === 1 && samples[0].value === value) samples.length = 0;
    if (samples.length > 0 && value < samples.at(-1)!.value) samples.length = 0;
    samples.push({ at, value });
    while (at - samples[0].at > WINDOW_MS) samples.shift();
  }

  get perSecond(): number | undefined {
    const [first, last] = [this.#samples[0], this.#samples.at(-1)];
    if (!last || last.at - first.at < SETTLES_AFTER_MS) return undefined;
    return (1000 * (last.value - first.value)) / (last.at - first.at);
  }
}

import { lookUps } from "../support/lookUps.ts";

/** Remembers the results for the keys used most recently, so that memory does not grow with the table. */
export class RecentCache<T> {
  readonly #generationSize: number;
  #young = new Map<string, T>();
  #old = new Map<string, T>();
  #asOf = lookUps.generation;

  /** Holds at least the last `size` keys, and at most twice as many. */
  constructor(size: number) {
    this.#generationSize = size;
  }

  /** A throw is not remembered; a rejected promise is. */
  get(key: string, compute: () => T): T {
    if (this.#asOf !== lookUps.generation)
      [this.#young, this.#old, this.#asOf] = [new Map(), new Map(), lookUps.generation];
    if (this.#young.has(key)) return this.#young.get(key)!;
    const value = this.#old.has(key) ? this.#old.get(key)! : compute();
    if (this.#young.size >= this.#generationSize) [this.#old, this.#young] = [this.#young, new Map()];
    this.#young.set(key, value);
    return value;
  }
}

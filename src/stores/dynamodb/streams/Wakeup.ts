/** A pause that another task can cut short. */
export class Wakeup {
  readonly #waiting = new Set<() => void>();

  /** Ends with the next `notify`, or after `ms` if that is given. */
  wait(ms?: number): Promise<void> {
    return new Promise(resolve => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = ms === undefined ? undefined : setTimeout(wake, ms);
      this.#waiting.add(wake);
    });
  }

  notify(): void {
    for (const wake of this.#waiting) wake();
  }
}

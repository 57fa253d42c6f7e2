// A stop takes under ten seconds. Each step is the net under the one before.

/** A task gives up the pages under way, as a crash would, and saves. */
export const ABANDON_AFTER_MS = 5000;
/** How long it then spends on taking back what is half done. */
const CLEAN_UP_MS = 1000;
/** The orchestrator kills a worker that is too busy to have done so. */
export const KILL_AFTER_MS = 7500;
/** The command exits, whatever it waits for. */
export const EXIT_AFTER_MS = 9300;

const cleanUps = new Set<() => Promise<unknown>>();

/** `cleanUp` is called if the process gives up its work while `work` is running. */
export async function unlessAbandoned<T>(work: () => Promise<T>, cleanUp: () => Promise<unknown>): Promise<T> {
  cleanUps.add(cleanUp);
  try {
    return await work();
  } finally {
    cleanUps.delete(cleanUp);
  }
}

export async function cleanUpAbandoned(): Promise<void> {
  const all = Promise.allSettled([...cleanUps].map(cleanUp => cleanUp()));
  await endsSoonAfter(AbortSignal.abort(), CLEAN_UP_MS, all);
}

/** Waits for `work`, but only until `graceMs` after `stop`. False if it is still running then. */
export function endsSoonAfter(stop: AbortSignal, graceMs: number, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    const countDown = (): void => void (timer = setTimeout(resolve, graceMs, false));
    if (stop.aborted) countDown();
    else stop.addEventListener("abort", countDown, { once: true });
    void work
      .then(() => resolve(true), reject)
      .finally(() => {
        clearTimeout(timer);
        stop.removeEventListener("abort", countDown);
      });
  });
}

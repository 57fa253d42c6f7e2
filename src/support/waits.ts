// What this process is waiting for, so that it can say so when nothing moves.

export const SILENT_SECONDS = 30;
export const STILL_WAITING = "Still waiting after";
/** The pause between two reports doubles up to this. */
const LONGEST_SILENCE_SECONDS = 300;
const MAX_SHOWN = 4;

/** Ends the sentence "waiting for …". A function is asked only when there is something to report, and may pass. */
export type WaitLabel = string | (() => string | undefined);

const waits = new Set<{ readonly what: WaitLabel }>();
const listeners: { tell(message: string): void }[] = [];
let steps = 0;

export async function waitingFor<T>(what: WaitLabel, work: () => T | Promise<T>): Promise<T> {
  const wait = { what };
  waits.add(wait);
  try {
    return await work();
  } finally {
    waits.delete(wait);
  }
}

/** A record was handled, or a write acknowledged. */
export function noteProgress(): void {
  steps++;
}

/** The waits under way, the outermost first. Empty if there is none. */
export function describeWaits(): string {
  const texts = [...new Set([...waits].flatMap(({ what }) => (typeof what === "string" ? what : (what() ?? []))))];
  const more = texts.length > MAX_SHOWN ? [`${texts.length - MAX_SHOWN} more`] : [];
  return [...texts.slice(0, MAX_SHOWN), ...more].join("; ");
}

/** While `work` runs, `tell` hears of waits that see no progress. Where watches nest, only the innermost does. */
export async function watchingWaits<T>(tell: (message: string) => void, work: () => Promise<T>): Promise<T> {
  const listener = { tell };
  let seen = steps;
  let seconds = 0;
  let dueAt = SILENT_SECONDS;
  // The timer also keeps the process alive, which a promise that never resolves would not.
  const timer = setInterval(() => {
    const awaited = steps === seen && listeners.at(-1) === listener ? describeWaits() : "";
    seen = steps;
    if (awaited === "") [seconds, dueAt] = [0, SILENT_SECONDS];
    else if (++seconds === dueAt) {
      dueAt += Math.min(dueAt, LONGEST_SILENCE_SECONDS);
      tell(`${STILL_WAITING} ${seconds} s for ${awaited}.`);
    }
  }, 1000);
  listeners.push(listener);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    listeners.splice(listeners.indexOf(listener), 1);
  }
}

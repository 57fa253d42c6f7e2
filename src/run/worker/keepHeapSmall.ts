import { setFlagsFromString } from "node:v8";

const TIGHTEN_AT_BYTES = 200 * 1024 * 1024;

/**
 * V8 lets garbage grow to several times the live heap, and pages' buffers stay with it. Collecting sooner costs CPU,
 * so a worker does that only once it is large. It sets no limit: a transformer that needs more still gets it.
 */
export function keepHeapSmall(): void {
  const watching = setInterval(() => {
    if (process.memoryUsage.rss() < TIGHTEN_AT_BYTES) return;
    setFlagsFromString("--heap-growing-percent=50");
    clearInterval(watching);
  }, 1000).unref();
}

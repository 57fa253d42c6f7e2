import type { createLogUpdate } from "log-update";
import type { RunProgress } from "../../run/Reporter.ts";
import { liveOutput } from "../terminal.ts";
import { progressBlock, progressLine, type ProgressView } from "./progressText.ts";
import { RateMeter } from "./RateMeter.ts";

const LINE_EVERY_MS = 5000;

/** On a terminal, one live block with all other output above it. Elsewhere, a plain line every few seconds. */
export class ProgressDisplay {
  readonly #stream: NodeJS.WriteStream;
  readonly #isLive: boolean;
  readonly #records = new RateMeter();
  readonly #bytes = new RateMeter();
  readonly #startedAt = performance.now();
  #lineAt = performance.now();
  #block?: ReturnType<typeof createLogUpdate>;
  #view?: ProgressView;

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
    this.#isLive = Boolean(stream.isTTY) && process.env.TERM !== "dumb";
    if (!this.#isLive) return;
    liveOutput.clear = () => this.end();
    // Hiding the cursor would install signal handlers of the library's own, and outlast a kill.
    void import("log-update").then(library => (this.#block = library.createLogUpdate(stream, { showCursor: true })));
  }

  update(progress: RunProgress): void {
    const now = performance.now();
    const scanned = progress.scanned + (progress.ahead ?? 0);
    this.#records.add(now, scanned);
    this.#bytes.add(now, (progress.metrics.bytes ?? 0) + (progress.metrics.fileBytes ?? 0));
    this.#view = {
      ...progress,
      scanned,
      recordsPerSecond: this.#records.perSecond,
      bytesPerSecond: this.#bytes.perSecond,
      elapsedSeconds: (now - this.#startedAt) / 1000,
    };
    if (liveOutput.isPaused) return;
    if (this.#isLive) return this.#draw();
    if (now - this.#lineAt < LINE_EVERY_MS) return;
    this.#lineAt = now;
    this.printAbove(progressLine(this.#view));
  }

  /** The block comes back with the next update, so a burst of lines costs one redraw. */
  printAbove(line: string): void {
    this.#block?.clear();
    this.#stream.write(`${line}\n`);
  }

  end(): void {
    this.#block?.clear();
  }

  #draw(): void {
    if (this.#view) this.#block?.(progressBlock(this.#view, Math.max(1, (this.#stream.columns || 80) - 1)));
  }
}

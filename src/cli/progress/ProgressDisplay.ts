import type { RunProgress } from "../../run/Reporter.ts";
import { formatCount } from "../format.ts";

const LINE_EVERY_MS = 5000;

/** A plain line every few seconds. */
export class ProgressDisplay {
  readonly #stream: NodeJS.WriteStream;
  #shownAt = performance.now();

  constructor(stream: NodeJS.WriteStream) {
    this.#stream = stream;
  }

  update({ scanned, failed, segments }: RunProgress): void {
    if (performance.now() - this.#shownAt < LINE_EVERY_MS) return;
    this.#shownAt = performance.now();
    this.printAbove(
      `${formatCount(scanned)} records, ${formatCount(failed)} failed, ${segments.done} of ${segments.total} segments done`,
    );
  }

  printAbove(line: string): void {
    this.#stream.write(`${line}\n`);
  }

  end(): void {}
}

import { join } from "node:path";
import { createInterface } from "node:readline";
import { execaNode, type ResultPromise } from "execa";
import { findPackageRoot } from "../../support/findPackageRoot.ts";
import { KILL_AFTER_MS } from "../../support/stopping.ts";
import { SILENT_SECONDS } from "../../support/waits.ts";
import type { FromWorker, Job, TaskFailure, ToWorker } from "../worker/messages.ts";

export interface WorkerListener {
  onMessage(message: FromWorker): void;
  onOutput(line: string): void;
  onSilence(): void;
}

/** One child process, for one job. */
export class WorkerProcess {
  readonly #child: ResultPromise;

  constructor() {
    this.#child = execaNode(join(findPackageRoot(), "dist", "worker.js"), {
      ipc: true,
      buffer: false,
      reject: false,
      stdin: "ignore",
      serialization: "json",
      // A worker takes SIGTERM as a request to drain, and this is for when the orchestrator exits.
      killSignal: "SIGKILL",
    });
  }

  /** Never rejects: a crash is a failure that a restart may mend. */
  async run(job: Job, listener: WorkerListener): Promise<"done" | "stopped" | TaskFailure> {
    let result: "done" | "stopped" | TaskFailure | undefined;
    // A worker reports several times a second, whatever it waits for.
    let silentSeconds = 0;
    const watching = setInterval(() => {
      if (++silentSeconds === SILENT_SECONDS) listener.onSilence();
    }, 1000);
    this.#child.on("message", (message: FromWorker) => {
      silentSeconds = 0;
      if (message.type === "ended") result ??= message.result;
      else listener.onMessage(message);
    });
    for (const input of [this.#child.stdout, this.#child.stderr]) {
      if (input) createInterface({ input }).on("line", listener.onOutput);
    }
    this.send({ type: "job", job });
    const { signal, exitCode, originalMessage } = await this.#child;
    clearInterval(watching);
    const how = signal
      ? `was killed by ${signal}`
      : exitCode === undefined
        ? `did not start (${originalMessage})`
        : `exited with code ${exitCode}`;
    return result ?? { message: `The worker ${how}.`, reach: "task" };
  }

  /** A worker that is stuck in a loop cannot take the request, and is killed. Its last checkpoint stands. */
  stop(): void {
    this.send({ type: "stop" });
    setTimeout(() => this.#child.kill(), KILL_AFTER_MS).unref();
  }

  send(message: ToWorker): void {
    // A worker that has gone is reported by its exit.
    if (this.#child.connected) this.#child.send(message, () => {});
  }
}

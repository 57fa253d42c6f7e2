import type { ChildProcess } from "node:child_process";
import { createInterface } from "node:readline";
import { KILL_AFTER_MS } from "../../support/stopping.ts";
import { SILENT_SECONDS } from "../../support/waits.ts";
import type { FromWorker, Job, TaskFailure, ToWorker } from "../worker/messages.ts";
import { spawnWorker } from "./spawnWorker.ts";

export interface WorkerListener {
  onMessage(message: FromWorker): void;
  onOutput(line: string): void;
  onSilence(): void;
}

/** One child process, for one job. */
export class WorkerProcess {
  readonly #child: ChildProcess = spawnWorker();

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
    const how = await new Promise<string>(resolve => {
      this.#child.on("error", error => this.#child.pid === undefined && resolve(`did not start (${error.message})`));
      this.#child.on("close", (code, signal) =>
        resolve(signal ? `was killed by ${signal}` : `exited with code ${code}`),
      );
    });
    clearInterval(watching);
    return result ?? { message: `The worker ${how}.`, reach: "task" };
  }

  /** A worker that is stuck in a loop cannot take the request, and is killed. Its last checkpoint stands. */
  stop(): void {
    this.send({ type: "stop" });
    setTimeout(() => this.#child.kill("SIGKILL"), KILL_AFTER_MS).unref();
  }

  send(message: ToWorker): void {
    // A worker that has gone is reported by its exit.
    if (this.#child.connected) this.#child.send(message, () => {});
  }
}

// Stands in for WorkerProcess: the same session and task, without the cost of a process.
import { LateWork } from "../../src/pipeline/LateWork.ts";
import { openSession, projectOf } from "../../src/run/session/Session.ts";
import { runTask } from "../../src/run/worker/runTask.ts";
import { openRunStore } from "../../src/state/manifest.ts";
import { stopsRun } from "../../src/support/errors.ts";

// It would take the test's own servers for work that a transformer has left running, and wait for them.
LateWork.prototype.linger = async () => {};

/** `onSave(worker)` is called before and after each write to the run's store. */
export const workers = { started: 0, byKey: new Map(), onSave: undefined };

/** Once `isKilled` is set, nothing more is saved. A server that finds it by its access key must ignore it too. */
export class WorkerProcess {
  isKilled = false;
  #stop = new AbortController();

  async run({ intent, task, limit, compiled }, { onMessage }) {
    const accessKeyId = `worker${++workers.started}`;
    workers.byKey.set(accessKeyId, this);
    try {
      const project = await projectOf(intent, compiled);
      for (const side of ["source", "target"]) project.config[side].credentials = { accessKeyId, secretAccessKey: "s" };
      const session = await openSession({
        role: "worker",
        project,
        intent,
        store: this.#mortal(openRunStore(intent.runId)),
        consoleLog: (level, message) => onMessage({ type: "log", level, message }),
      });
      const onProgress = progress => onMessage({ type: "progress", progress });
      return await runTask(session, task, { stop: this.#stop.signal, limit, checkpointEveryMs: 10, onProgress });
    } catch (error) {
      if (this.isKilled) return { message: "Killed.", reach: "run" };
      return { message: stopsRun(error) ? error.message : error.stack, reach: "run" };
    }
  }

  stop() {
    this.#stop.abort();
  }

  send() {}

  #mortal(store) {
    const ensureAlive = () => {
      workers.onSave?.(this);
      if (this.isKilled) throw new Error("Killed.");
    };
    for (const method of ["write", "create"]) {
      const save = store[method].bind(store);
      store[method] = async (...args) => {
        ensureAlive();
        const result = await save(...args);
        ensureAlive();
        return result;
      };
    }
    return store;
  }
}

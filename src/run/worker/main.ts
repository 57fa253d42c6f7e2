// The entry point of a worker process. Its job arrives over IPC, so its arguments hold nothing.
import type { Reserve } from "../../stores/aws/RateGate.ts";
import { StoreError, messageOf, stopsRun } from "../../support/errors.ts";
import { redact } from "../../support/secrets.ts";
import { watchingWaits } from "../../support/waits.ts";
import { confirmSameRun } from "../session/sameRun.ts";
import { openSession, projectOf } from "../session/Session.ts";
import { openRunStore } from "../../state/manifest.ts";
import { CredentialBorrower } from "./borrowedCredentials.ts";
import type { FromWorker, Job, TaskFailure, ToWorker } from "./messages.ts";
import { runTask } from "./runTask.ts";
import { dieWithParent } from "./dieWithParent.ts";
import { keepHeapSmall } from "./keepHeapSmall.ts";

const stop = new AbortController();
const reservations = new Map<number, (waitMs: number) => void>();
let reservationCount = 0;
const borrower = new CredentialBorrower(send);

function send(message: FromWorker, then: () => void = () => {}): void {
  process.send!(message, then);
}

const reserve: Reserve = (kind, units) =>
  new Promise(resolve => {
    reservations.set(++reservationCount, resolve);
    send({ type: "reserve", id: reservationCount, kind, units });
  });

async function work({ intent, task, limit, logLevel, compiled, env }: Job): Promise<"done" | "stopped"> {
  for (const name of Object.keys(process.env)) delete process.env[name];
  Object.assign(process.env, env);
  const session = await openSession({
    role: "worker",
    project: await projectOf(intent, compiled),
    intent,
    store: openRunStore(intent.runId),
    logLevel,
    consoleLog: (level, message) => send({ type: "log", level, message }),
    reserve,
    credentialSource: borrower.source,
  });
  await watchingWaits(
    message => session.log.logger.warn("%s", message),
    () => confirmSameRun(session),
  );
  return runTask(session, task, {
    stop: stop.signal,
    limit,
    onProgress: progress => send({ type: "progress", progress }),
  });
}

function reachOf(error: unknown): TaskFailure["reach"] {
  if (error instanceof StoreError && error.kind === "transient") return "task";
  return stopsRun(error) ? "run" : "segment";
}

function failureOf(error: unknown): TaskFailure {
  return {
    message: redact(messageOf(error)),
    stack: error instanceof Error && error.stack ? redact(error.stack) : undefined,
    reach: reachOf(error),
  };
}

function end(result: "done" | "stopped" | TaskFailure): void {
  // Users' code may have left timers or sockets open, so the exit is explicit, after its output has drained.
  const exit = (): void => process.exit(typeof result === "string" ? 0 : 1);
  send({ type: "ended", result }, () => process.stdout.write("", () => process.stderr.write("", exit)));
}

dieWithParent();
keepHeapSmall();
// Ctrl-C reaches the whole process group. The orchestrator decides about a second one.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => stop.abort());
process.on("uncaughtException", error => end({ ...failureOf(error), reach: "task" }));
process.on("message", (message: ToWorker) => {
  if (message.type === "job") work(message.job).then(end, error => end(failureOf(error)));
  if (message.type === "stop") stop.abort();
  if (message.type === "credentials") borrower.receive(message);
  if (message.type === "reserved") {
    reservations.get(message.id)?.(message.waitMs);
    reservations.delete(message.id);
  }
});

import type { CompiledModules } from "../../config/ModuleLoader.ts";
import type { LogLevel } from "../../config/schema.ts";
import type { UnitKind } from "../../stores/aws/RateGate.ts";
import type { RunIntent, Task } from "../../state/manifest.ts";
import type { CredentialsReply, CredentialsRequest } from "./borrowedCredentials.ts";
import type { TaskProgress } from "./runTask.ts";

export interface Job {
  readonly intent: RunIntent;
  readonly task: Task;
  readonly limit?: number;
  readonly logLevel?: LogLevel;
  readonly compiled: CompiledModules;
  /** The orchestrator's environment as its hooks left it. */
  readonly env: NodeJS.ProcessEnv;
}

export type ToWorker =
  | { type: "job"; job: Job }
  | { type: "stop" }
  | { type: "reserved"; id: number; waitMs: number }
  | CredentialsReply;

export interface TaskFailure {
  readonly message: string;
  readonly stack?: string;
  /** `task`: a restart may help. `segment`: it would not, but the others go on. `run`: all workers should stop. */
  readonly reach: "task" | "segment" | "run";
}

export type FromWorker =
  | { type: "progress"; progress: TaskProgress }
  | { type: "log"; level: LogLevel; message: string }
  | { type: "reserve"; id: number; kind: UnitKind; units: number }
  | CredentialsRequest
  | { type: "ended"; result: "done" | "stopped" | TaskFailure };

import { inspect } from "node:util";
import { messageOf } from "../support/errors.ts";
import { redact } from "../support/secrets.ts";
import { printable } from "../support/text.ts";
import { flushed, printJson, style } from "./terminal.ts";

export const EXIT = {
  done: 0,
  /** Could not start or finish. */
  failed: 1,
  /** Finished, but with failed records, collisions or unrepaired differences. */
  faults: 2,
  SIGINT: 130,
  SIGTERM: 143,
} as const;

/** One short message; the stack only at `--log-level debug`. */
export function reportFailure(error: unknown, args: readonly string[]): void {
  const message = redact(messageOf(error));
  const wantsStack = /--log-?level[ =]debug/i.test(args.join(" "));
  process.stderr.write(`${style("red", "Error:")} ${printable(message)}\n`);
  if (wantsStack) process.stderr.write(`${printable(redact(stackOf(error)))}\n`);
  if (args.includes("--json")) printJson({ status: "failed", errors: [message] });
  process.exitCode = EXIT.failed;
}

/** Stacks alone: an error's other properties can hold a signed request. */
function stackOf(error: unknown): string {
  if (!(error instanceof Error)) return inspect(error);
  return `${error.stack}${error.cause instanceof Error ? `\nCaused by: ${stackOf(error.cause)}` : ""}`;
}

/** Users' code may have left timers or sockets open, so the exit is explicit. */
export function exitWhenFlushed(): void {
  flushed(() => process.exit());
}

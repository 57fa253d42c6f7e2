import { availableParallelism } from "node:os";
import type { MigrationConfiguration } from "./schema.ts";

/** The `pipeline` sections that said "auto" before they were given a number. */
const settled = new WeakSet<object>();

export function hasAutoSegments({ pipeline }: MigrationConfiguration): boolean {
  return pipeline !== undefined && ((pipeline.segments as unknown) === "auto" || settled.has(pipeline));
}

/**
 * Puts a number in the place of "auto", so that scanners, hooks and users' code only ever see one. Until a run has
 * chosen, it is what a large source would get.
 */
export function setAutoSegments(config: MigrationConfiguration, count = availableParallelism()): void {
  if (!hasAutoSegments(config)) return;
  settled.add(config.pipeline!);
  config.pipeline!.segments = count;
}

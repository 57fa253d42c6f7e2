import type { MigrationConfiguration } from "../config/schema.ts";
import { Abstraction, type Container } from "../di/index.ts";
import type { PipelineBuilderFactory } from "./PipelineBuilderFactory.ts";
import type { PipelineRunner } from "./PipelineRunner.ts";

export interface PresetConfigureContext {
  readonly runner: PipelineRunner.Interface;
  readonly pipelineBuilderFactory: PipelineBuilderFactory.Interface;
  readonly container: Container;
}

export interface MigrationPreset {
  readonly name: string;
  readonly description: string;
  /** Sections that the config must have, such as `target.s3`. Without them the wizard shows the preset as unavailable. */
  readonly needs?: readonly `${"source" | "target"}.${string}`[];
  /** Runs in the orchestrator and again in every worker. */
  configure(context: PresetConfigureContext): unknown;
  /** In the orchestrator, after the access check and before any write. A throw stops the run with its message. */
  preflight?(context: { container: Container }): void | Promise<void>;
  /** The kind under which an unmatched record is counted and saved whole. Undefined saves nothing. */
  leftBehind?(record: any): string | undefined;
  readonly verify?: {
    /** Dotted paths that vary by run, for all target records or for the one given. */
    readonly ignore?: readonly string[] | ((record: any) => readonly string[]);
    /** The target has records that no transfer wrote, so extras are no fault and are never deleted. */
    readonly targetHasOwnRecords?: boolean;
  };
  /** It is for `update`, and no transfer may run it. */
  readonly onlyInPlace?: boolean;
  /** Set when the preset cannot be applied to a stream of changes. */
  readonly follow?: { readonly refused: string };
  /** The preset that must run after this one, if any. The summary gives its command, and the wizard offers it. */
  next?(config: MigrationConfiguration): { readonly preset: string; readonly reason: string } | undefined;
}

export function createTransferPreset(preset: MigrationPreset): MigrationPreset {
  return preset;
}

/** Holds the preset of this run. Services may be built before it is loaded. */
export interface ActivePreset {
  current?: MigrationPreset;
}
export const ActivePreset = new Abstraction<ActivePreset>("ActivePreset");

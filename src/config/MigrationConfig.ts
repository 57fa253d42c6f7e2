import { availableParallelism } from "node:os";
import { Abstraction } from "../di/index.ts";
import { UserError } from "../support/errors.ts";
import type { MigrationConfiguration } from "./schema.ts";

/** Resolves to the loaded config. */
export const MigrationConfig = new Abstraction<MigrationConfiguration>("MigrationConfig");
export namespace MigrationConfig {
  export type Interface = MigrationConfiguration;
}

export type Side = "source" | "target";

export interface RetrySettings {
  readonly maxRetries: number;
  readonly initialBackoffMs: number;
  readonly requestTimeoutMs: number;
}

export interface Settings {
  readonly segments: number;
  readonly workers: number;
  readonly flushEvery: number;
  readonly failureLimit: { readonly records: number; readonly ratio: number };
  readonly ddb: RetrySettings & { writeConcurrency: number; maxReadUnits?: number; maxWriteUnits?: number };
  readonly stream: { readonly emptyReplies: number };
  readonly s3: RetrySettings & { concurrency: number; serverSideCopies: number };
  readonly os: { maxRetries: number; requestTimeoutMs: number; gzipConcurrency: number; retryScheduleMs: number[] };
}

/** The config's numbers with their defaults filled in. */
export function settingsOf({ pipeline, tuning }: MigrationConfiguration): Settings {
  const retries = { maxRetries: 6, initialBackoffMs: 100 };
  const segments = typeof pipeline?.segments === "number" ? pipeline.segments : 1;
  // A copy that S3 makes holds no bytes here, so a run of few segments can have more of them under way.
  const serverSideCopies = tuning?.s3?.concurrency ?? Math.max(10, Math.min(32, Math.floor(64 / segments)));
  return {
    segments,
    workers: pipeline?.workers ?? 2 * availableParallelism(),
    flushEvery: tuning?.flushEvery ?? 500,
    failureLimit: { records: 1000, ratio: 0.9, ...defined(tuning?.failureLimit) },
    ddb: { ...retries, requestTimeoutMs: 30_000, writeConcurrency: 32, ...defined(tuning?.ddb) },
    stream: { emptyReplies: 250, ...defined(tuning?.stream) },
    s3: { ...retries, requestTimeoutMs: 60_000, concurrency: 10, serverSideCopies, ...defined(tuning?.s3) },
    os: {
      maxRetries: 3,
      requestTimeoutMs: 60_000,
      gzipConcurrency: 16,
      retryScheduleMs: [5000, 10_000, 20_000, 30_000, 30_000],
      ...defined(tuning?.os),
    },
  };
}

function defined<T extends object>(section: T | undefined): Partial<T> {
  return Object.fromEntries(Object.entries(section ?? {}).filter(([, value]) => value !== undefined)) as Partial<T>;
}

/** Every store is optional in the config, so whatever needs one asks for it through this. */
export function required<T>(value: T | null | undefined, key: string, neededBy: string): T {
  if (value !== null && value !== undefined) return value;
  throw new UserError(`This preset uses ${neededBy}, which needs ${key}. Set ${key} in the config.`);
}

/** The name of a side's table, for reads by key. */
export function tableForLookUps(config: MigrationConfiguration, side: Side, neededBy: string): string {
  if (!config[side].export) return required(config[side].dynamodb, `${side}.dynamodb`, neededBy).tableName;
  const advice = side === "source" ? "Load the export into a table with copy-ddb" : "Transfer into a table";
  throw new UserError(
    `This preset uses ${neededBy}, and an export cannot be searched by key. ${advice}, and set ${side}.dynamodb instead of ${side}.export.`,
  );
}

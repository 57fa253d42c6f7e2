import type { Table } from "../../stores/dynamodb/Table.ts";
import { StoreError } from "../../support/errors.ts";

interface Backups {
  readonly ContinuousBackupsDescription?: {
    readonly PointInTimeRecoveryDescription?: { readonly PointInTimeRecoveryStatus?: string };
  };
}

/** What an operator should know before a table is changed in place. */
export async function tableWarnings(table: Table): Promise<string[]> {
  const { StreamSpecification, Replicas = [], GlobalTableVersion } = await table.describe();
  const regions = (Replicas as { RegionName: string }[]).map(({ RegionName }) => RegionName);
  const others = regions.filter(region => region !== table.wire.options.region);
  const warnings = await recoveryWarnings(table);
  if (StreamSpecification?.StreamEnabled) {
    warnings.push(
      `The ${table.resource} has a stream. Its consumers get every change, and undo does not take back what they do.`,
    );
  }
  if (others.length > 0 || GlobalTableVersion) {
    warnings.push(
      `The ${table.resource} is replicated${others.length > 0 ? ` to ${others.join(", ")}` : ""}. ` +
        "No condition sees a write that another region has not yet passed on, and the later of the two wins.",
    );
  }
  return warnings;
}

async function recoveryWarnings({ wire, name, resource }: Table): Promise<string[]> {
  const fallback = "the run's undo log is the only way back";
  try {
    const options = { resource, settings: { maxRetries: 2, initialBackoffMs: 100 } };
    const backups = await wire.json<Backups>("DescribeContinuousBackups", { TableName: name }, options);
    const recovery = backups.ContinuousBackupsDescription?.PointInTimeRecoveryDescription;
    if (recovery?.PointInTimeRecoveryStatus === "ENABLED") return [];
    return [`Point-in-time recovery is off for the ${resource}, so ${fallback}.`];
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    return [
      `Point-in-time recovery may be off for the ${resource}: DescribeContinuousBackups failed (${error.code}). If so, ${fallback}.`,
    ];
  }
}

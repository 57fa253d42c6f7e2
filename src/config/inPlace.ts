import { UserError } from "../support/errors.ts";
import type { Side } from "./MigrationConfig.ts";
import type { MigrationConfiguration } from "./schema.ts";
import type { UpdateOptions } from "./updateOptions.ts";

/** Undo flushes one page at a time, and only a large one has writes for many partitions. */
export const UNDO_PAGE_RECORDS = 4000;

/** What a run that changes one table in place is asked. It is stored with the run. */
export interface InPlace {
  readonly side: Side;
  /** The section of that side which names the table. Default: `dynamodb`. */
  readonly table?: "opensearch" | "dynamoSearch";
  /** They take the place of the config's `update`. */
  readonly options?: UpdateOptions;
  /** Likewise for `pipeline.transform`. */
  readonly transform?: string;
  /** The project's set-up and transformers were written for its transfer, and have no say in this run. */
  readonly skipsUserCode?: boolean;
  /** How many look-ups a preset that reads ahead makes at once. */
  readonly lookUps?: number;
  /** `--workers`. Each attempt sets its own. */
  readonly workers?: number;
  /** Under `undo`: the runs, newest first, and the number of parts that their logs have. */
  readonly undoes?: { readonly runIds: readonly string[]; readonly parts: number };
}

/** The config as such a run sees it: the one table is both source and target, and nothing else is either. */
export function inPlaceConfig(config: MigrationConfiguration, inPlace: InPlace): MigrationConfiguration {
  const { side, table: section = "dynamodb", options, workers = config.pipeline?.workers, undoes } = inPlace;
  const given: MigrationConfiguration["source"] & Pick<MigrationConfiguration["target"], "dynamoSearch"> = config[side];
  const { region, credentials, profile, accountId, dynamodb, dynamoSearch } = given;
  const tableName = given[section]?.tableName;
  if (!tableName) throw new UserError(`The config has no ${side}.${section}, so there is no table to change. Set it.`);
  const endpoint = (section === "dynamoSearch" ? dynamoSearch?.endpoint : undefined) ?? dynamodb?.endpoint;
  const access = { region, credentials, profile, accountId };
  const table = { ...access, dynamodb: { tableName, endpoint } };
  const transform = inPlace.transform ?? (inPlace.skipsUserCode ? undefined : config.pipeline?.transform);
  const view = {
    ...config,
    source: table,
    target: table,
    pipeline: { ...config.pipeline, workers, transform },
    update: { ...config.update, ...options },
  };
  if (!undoes) return section === "dynamodb" ? { ...view, source: { ...access, dynamodb } } : view;
  return {
    ...view,
    target: { ...table, dynamoSearch },
    pipeline: { segments: undoes.parts, ranges: 1, workers },
    tuning: { ...config.tuning, flushEvery: UNDO_PAGE_RECORDS },
  };
}

// The entry point `ddb-transfer/testing`.
import { createConfig } from "../config/createConfig.ts";
import type { MigrationConfigurationInput } from "../config/schema.ts";
import type { Container } from "../di/index.ts";
import type { Account } from "../pipeline/Account.ts";
import { AfterLoadPresetHook, BeforeLoadPresetHook } from "../pipeline/hooks.ts";
import { PipelineBuilderFactory } from "../pipeline/PipelineBuilderFactory.ts";
import { PipelineRunner } from "../pipeline/PipelineRunner.ts";
import { pagesOf } from "../pipeline/PlainRecord.ts";
import { ActivePreset, type MigrationPreset } from "../pipeline/preset.ts";
import { addTally, emptyTally, type Tally } from "../pipeline/Tally.ts";
import type { Transformer } from "../pipeline/transformers.ts";
import { findPreset, loadPreset } from "../run/session/presets.ts";
import { createLoader } from "../run/session/Session.ts";
import { DdbProcessor } from "../stores/dynamodb/DdbProcessor.ts";
import { DdbScanner } from "../stores/dynamodb/DdbScanner.ts";
import { BucketTarget } from "../stores/s3/BucketTarget.ts";
import type { CopyOperation } from "../stores/s3/S3Copier.ts";
import { S3Processor, type DdbTransformContext } from "../stores/s3/S3Processor.ts";
import { UserError } from "../support/errors.ts";
import type { BaseRecord } from "../values/BaseRecord.ts";
import { decodeItem, type PlainItem } from "../values/codec.ts";
import { Item } from "../values/Item.ts";
import { memoryContainer } from "./memoryContainer.ts";
import { MemoryTables, type Key } from "./MemoryTables.ts";
import type { RecordingDelivery } from "./RecordingDelivery.ts";

type Sides = Pick<MigrationConfigurationInput, "source" | "target">;

export interface TestOptions {
  /** The source table's key, partition key first. Default: `PK` and `SK`, or `id`, as the first record has them. */
  readonly key?: Key;
  /** Default: `key`. */
  readonly targetKey?: Key;
  /** More of the source table, which look-ups find and no pipeline is given. */
  readonly source?: readonly object[];
  /** What look-ups find in the target table. */
  readonly target?: readonly object[];
  /** The source's other tables, by name. */
  readonly tables?: Readonly<Record<string, readonly object[]>>;
  /** The source bucket, for `getFile`. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
  /** Added to a config that has the tables and buckets `source` and `target`. */
  readonly config?: Partial<Omit<MigrationConfigurationInput, keyof Sides>> & {
    [S in keyof Sides]?: Partial<Sides[S]>;
  };
  /** As the default export of `setup.ts`. */
  setup?(context: { container: Container }): void | Promise<void>;
}

export interface TestResult {
  /** What the target table would get, with the last write to each key. */
  readonly written: PlainItem[];
  /** Likewise for any other table or index, under its name in messages, such as `table audit`. */
  readonly elsewhere: Record<string, unknown[]>;
  readonly copied: { from: string; to: string }[];
  readonly dropped: { record: PlainItem; outcome: "blackholed" | "unmatched" | "deleted" }[];
  readonly failed: { record: PlainItem; cause: string }[];
  /** What a run's summary would list, by title and label. */
  readonly notes: Record<string, Record<string, number>>;
  readonly warnings: string[];
}

type TransformerOf<TRecord> = Transformer.Interface<DdbTransformContext.Interface<TRecord>>;

/** Runs records through one pipeline that has these transformers, `DdbProcessor` and `S3Processor`. */
export function runTransformer<TRecord = BaseRecord>(
  transformer: TransformerOf<TRecord> | readonly TransformerOf<TRecord>[],
  records: readonly object[],
  options?: TestOptions,
): Promise<TestResult> {
  const configure: MigrationPreset["configure"] = ({ runner, pipelineBuilderFactory }) => {
    const pipeline = pipelineBuilderFactory.create({
      name: "test",
      scanner: DdbScanner,
      processors: [DdbProcessor, S3Processor],
    });
    runner.register(
      pipeline
        .as<TRecord>()
        .use(transformer as never)
        .build(),
    );
  };
  return runPreset({ name: "test", description: "The transformers under test", configure }, records, options);
}

/** A dry run of a preset, or of the built-in one of that name, over a source table that holds `records`. */
export async function runPreset(
  presetOrName: MigrationPreset | string,
  records: readonly object[],
  options: TestOptions = {},
): Promise<TestResult> {
  const { source = [], target = [], files = {}, key = keyOf(records), targetKey = key } = options;
  const config = configFor(options);
  const [sourceTable, targetTable] = [config.source, config.target].map(side => side.dynamodb?.tableName ?? "");
  const tables = {
    source: new MemoryTables({ ...options.tables, [sourceTable]: records }, key, { [sourceTable]: source }),
    target: new MemoryTables({ [targetTable]: target }, targetKey),
  };
  const warnings: string[] = [];
  const { container, delivery } = memoryContainer({ config, tables, files, warnings });
  await options.setup?.({ container });
  await config.register?.(container);
  for (const hook of container.resolveAll(BeforeLoadPresetHook)) await hook.execute(config);

  const preset =
    typeof presetOrName === "string"
      ? await loadPreset(findPreset(presetOrName, undefined), createLoader())
      : presetOrName;
  container.resolve(ActivePreset).current = preset;
  const runner = container.resolve(PipelineRunner);
  await preset.configure({ runner, pipelineBuilderFactory: container.resolve(PipelineBuilderFactory), container });
  await runner.customize();
  await preset.preflight?.({ container });
  for (const hook of container.resolveAll(AfterLoadPresetHook)) await hook.execute(config, preset);

  const accounts: Account[] = [];
  const tally = emptyTally();
  for (const group of runner.groups()) {
    for (const shard of await group.scanner.listShards()) {
      await runner.process(group, pagesOf(group.scanner, shard), {
        commit(results) {
          for (const result of results) addTally(tally, result.tally);
          for (const account of results.flatMap(result => result.accounts)) accounts.push(account);
        },
      });
    }
  }
  return { ...writesIn(delivery, `table ${targetTable}`), ...fatesOf(accounts, tally, delivery), warnings };
}

function configFor({ config = {} }: TestOptions): ReturnType<typeof createConfig> {
  const side = (name: string): Sides["source"] & Sides["target"] => ({
    region: "us-east-1",
    dynamodb: { tableName: name },
    s3: { bucket: name },
  });
  return createConfig({
    ...config,
    source: { ...side("source"), ...config.source },
    target: { ...side("target"), ...config.target },
    pipeline: { ...config.pipeline, segments: 1, ranges: 1 },
  });
}

function keyOf([first = { PK: "", SK: "" }]: readonly object[]): Key {
  const values = first as Record<string, unknown>;
  const names = ("PK" in values ? ["PK", "SK"] : ["id"]).filter(name => name in values);
  if (names.length === 0)
    throw new UserError('The records have no PK and no id. Name their key, as in { key: { orderId: "S" } }.');
  return Object.fromEntries(names.map(name => [name, typeof values[name] === "number" ? "N" : "S"]));
}

function writesIn(
  { entries }: RecordingDelivery,
  ownPlace: string,
): Pick<TestResult, "written" | "elsewhere" | "copied"> {
  const byPlace: Record<string, unknown[]> = {};
  const copied: TestResult["copied"] = [];
  for (const [target, byKey] of entries) {
    const values = [...byKey.values()].map(({ value }) => value);
    if (target instanceof BucketTarget) {
      for (const { sourceKey, targetKey } of values as CopyOperation[]) copied.push({ from: sourceKey, to: targetKey });
    } else byPlace[target.place] = values.map(plain);
  }
  const { [ownPlace]: written = [], ...elsewhere } = byPlace;
  return { written: written as PlainItem[], elsewhere, copied };
}

/** An item, a search document, or the item that a DynamoSearch document is made of. */
function plain(value: unknown): unknown {
  const { item = value, text, origin } = value as { item?: unknown; text?: string; origin?: unknown };
  if (value instanceof Item) return decodeItem(value.typed());
  if (item instanceof Item) return decodeItem(item.typed());
  return typeof origin === "object" && text ? JSON.parse(text) : value;
}

function fatesOf(
  accounts: readonly Account[],
  tally: Tally,
  { deleted }: RecordingDelivery,
): Pick<TestResult, "dropped" | "failed" | "notes"> {
  const dropped: TestResult["dropped"] = [];
  const failed: TestResult["failed"] = [];
  for (const account of accounts) {
    const { source, outcome, cause } = account;
    if (outcome === "transferred" && !deleted.has(account)) continue;
    const record = source.item ? decodeItem(source.item.typed()) : source.open();
    if (outcome === "failed") failed.push({ record, cause: cause! });
    else dropped.push({ record, outcome: outcome === "transferred" ? "deleted" : outcome });
  }
  return { dropped, failed, notes: structuredClone(tally.notes) };
}

// Compiled by types.test.js and never run. Code as users of webiny/data-transfer write it.
import { Abstraction, isComposite, isDecorator, type Container } from "@webiny/di";
import * as api from "@webiny/data-transfer";
import type {
  BaseTransformContext,
  DdbCoreTransformContext,
  DdbTransformContext,
  Filter,
  InitDataTransferContext,
  MigrationConfiguration,
  MigrationPreset,
  NonEmptyArray,
  OsTransformContext,
  PresetConfigureContext,
  Transformer,
} from "~/index.ts";
import { DdbProcessor } from "~/features/DdbProcessor/index.js";

export const isPlain: boolean = !isDecorator(DdbProcessor) && !isComposite(DdbProcessor);

const side = (name: string) => ({
  region: api.fromEnv("REGION", "eu-central-1"),
  credentials: name ? api.fromAwsProfile({ profile: name }) : api.fromAwsCredentialChain(),
  accountId: api.fromEnv("ACCOUNT_ID", ""),
  dynamodb: { tableName: name },
  s3: { bucket: name },
  auditLog: { dynamodb: { tableName: api.fromEnv("AUDIT_LOGS_TABLE", null) } },
});

export const config: MigrationConfiguration = api.createConfig({
  source: { ...side("a"), opensearch: null },
  target: {
    ...side("b"),
    credentials: { accessKeyId: "a", secretAccessKey: "b", sessionToken: undefined },
    opensearch: { endpoint: "https://search.example", tableName: "c", service: "opensearch", indexPrefix: "" },
  },
  pipeline: { segments: api.numberFromEnv("SEGMENTS", 4), modelsDir: "./models", presetsDir: "./presets" },
  tuning: { flushEvery: 1, ddb: { maxRetries: 1 }, s3: { concurrency: 1 }, os: { retryScheduleMs: [1] } },
  debug: { logLevel: "info", logFile: "run.log", snapshot: { dir: "snapshot", compress: false } },
  fileUrls: { source: "a", target: "b" },
  register: async container => void container.resolve(api.MigrationConfig).source.dynamodb.tableName,
});
export const bucket: string = api.createConfig({ source: side("a"), target: side("b") }).target.s3.bucket;
export const table: string = api.migrationConfigSchema.parse(config).source.dynamodb.tableName;
export const withoutStores = api.createConfig({ source: { region: "a" }, target: { region: "b" } });

interface Row {
  PK: string;
  SK: string;
  total: number;
}

class Counter implements api.BeforeTransferHook.Interface, api.AfterTransferHook.Interface {
  constructor(
    private readonly config: api.MigrationConfig.Interface,
    private readonly source: api.SourceDynamoDbClient.Interface,
    private readonly target: api.TargetDynamoDbClient.Interface,
    private readonly from: api.SourceS3Client.Interface,
    private readonly into: api.TargetS3Client.Interface,
    private readonly cluster: api.OpenSearchClient.Interface,
  ) {}

  async execute() {
    const { source, target } = this.config;
    const rows: Row[] = await this.source.query<Row>(source.dynamodb.tableName, "A", undefined, {
      indexName: "GSI1",
      pkAttribute: "GSI1_PK",
      limit: 1,
      sortKeyCondition: { operator: "beginsWith", value: "B" },
    });
    for await (const row of this.source.scan(source.dynamodb.tableName)) row.PK.startsWith("T#");
    (await this.source.get(source.dynamodb.tableName, "A", "B"))?.SK.trim();
    await this.target.batchPut(target.dynamodb.tableName, rows);
    const scan: api.SourceDynamoDbClient.Scan = { segment: 0, totalSegments: 2, sortKeyEquals: "L", limit: 5 };
    const query: api.TargetDynamoDbClient.Query = { limit: 1 };
    await this.target.queryAll<api.TargetDynamoDbClient.Record>(target.dynamodb.tableName, "A", undefined, query);
    for await (const { PK, SK } of this.source.scan<api.SourceDynamoDbClient.Record>(source.dynamodb.tableName, scan)) {
      const condition = { attribute: "_md", equals: "then" };
      const update: api.TargetDynamoDbClient.UpdateRequest = { key: { PK, SK }, path: ["a"], value: null, condition };
      const result: api.TargetDynamoDbClient.UpdateResult = await this.target.updateAttribute("table", update);
      if (result === "condition-failed") return;
    }
    const body: Buffer = await this.from.getObject(source.s3.bucket, "a");
    const key = body.toString();
    await this.into.batchCopy([
      { sourceBucket: source.s3.bucket, sourceKey: key, targetBucket: target.s3.bucket, targetKey: key },
    ]);
    if (!(await this.cluster.indexExists("a"))) await this.cluster.createIndex("a");
    const { refreshInterval } = await this.cluster.getIndexSettings("a");
    await this.cluster.putIndexSettings("a", { index: { refresh_interval: refreshInterval } });
  }
}

class Loaded implements api.BeforeLoadPresetHook.Interface, api.AfterLoadPresetHook.Interface {
  async execute(loaded: MigrationConfiguration, _preset?: MigrationPreset) {
    loaded.target.dynamodb.tableName.trim();
  }
}

class Customizer implements api.PipelineCustomizer.Interface {
  readonly name = "customizer";
  canUse = (pipelineName: string) => pipelineName === "CmsEntries";
  async configure(builder: api.PipelineCustomizer.Builder) {
    builder.filter(api.createFilter(record => record.TYPE !== "a")).use([api.addTransferTimestamp, onTable]);
  }
}

class Indexes implements api.IndexConfigurationProvider.Interface {
  getConfiguration(_name: string, base: api.IndexConfigurationProvider.Configuration) {
    return { ...base, settings: { index: { number_of_replicas: 2 } } };
  }
}

class Models implements api.ModelProvider.Interface {
  constructor(private readonly inner: api.ModelProvider.Interface) {}
  getModel = (modelId: string) => this.inner.getModel(modelId);
  getModelIds = () => this.inner.getModelIds();
  preloadModels = (locales: Map<string, string>) => this.inner.preloadModels(locales);
}

type Slice = { count(): void };
class Counting implements api.Processor.Interface<api.Processor.Context, Slice> {
  extendContext = (base: api.Processor.Context): Slice => ({
    count: () => base.addCommand({ key: "A", dedupKey: "a" }),
  });
  onEnd = (ctx: api.Processor.Context & api.Processor.SliceOf<Counting>): void => ctx.count();
  execute = async () => {};
  checkAccess = async () => [{ label: "a", status: "ok" as const, hint: "b" }];
  getGuardWarning = async () => null;
  afterShard = ({ segment, totalSegments }: api.Processor.AfterShardContext) => void (segment + totalSegments);
}
const CountingProcessor = api.Processor.createImplementation({ implementation: Counting, dependencies: [] });

export const setup = api.initDataTransfer(async ({ container }: InitDataTransferContext) => {
  const { MigrationConfig, SourceDynamoDbClient, TargetDynamoDbClient, SourceS3Client, TargetS3Client } = api;
  const own: Container = container;
  own.register(CountingProcessor).inSingletonScope();
  own.register(
    api.BeforeTransferHook.createImplementation({
      implementation: Counter,
      dependencies: [
        MigrationConfig,
        SourceDynamoDbClient,
        TargetDynamoDbClient,
        SourceS3Client,
        [TargetS3Client],
        [api.OpenSearchClient, { optional: true }],
      ],
    }),
  );
  own.register(api.AfterLoadPresetHook.createImplementation({ implementation: Loaded, dependencies: [] }));
  own.register(api.PipelineCustomizer.createImplementation({ implementation: Customizer, dependencies: [] }));
  own.registerFactory(api.IndexConfigurationProvider, () => new Indexes());
  own.registerDecorator(api.ModelProvider.createDecorator({ decorator: Models, dependencies: [] }));
});

const onAny: Transformer.Interface<BaseTransformContext.Interface> = async ctx => {
  ctx.cache.set("models", ctx.modelProvider.getModelIds().length + ctx.cache.size());
  ctx.logger.child("a").done("%s", ctx.original._md, ctx.isBlackholed);
  ctx.replace({ ...ctx.record, data: await ctx.compressionHandler.compress(ctx.record.data) });
};
const onTable = api.createTransformer<DdbCoreTransformContext.Interface>("onTable", async ctx => {
  const row = await ctx.querySourceRecord<Row>("A");
  if (row) ctx.putRecord(row);
  ctx.putRecord({ ...ctx.record, SK: "copy" });
});
const onFiles = async (ctx: DdbTransformContext.Interface) => ctx.copyFile("a", `${await ctx.getFile("a")}`);
const onRows = (ctx: OsTransformContext.Interface<api.OsScanner.Record>) => void ctx.record.data.modelId;
const isFile: Filter<api.OsScanner.Record> = api.createFilter(api.isFmFile);
export const shards: NonEmptyArray<api.OsScanner.Shard> = [{ segment: 0, total: 1 }];
const Hook = new Abstraction<{ run(params: { runId: string; mergeGroupId: string }): Promise<void> }>("Hook");

export const preset: MigrationPreset = {
  name: "compatibility",
  description: "compatibility",
  async configure({ runner, pipelineBuilderFactory: factory, container }: PresetConfigureContext) {
    const shared = [api.addGsiTenant, api.addLiveField, api.replaceFileUrls(container.resolve(api.MigrationConfig))];
    const primary = factory
      .create({
        name: "a",
        scanner: api.DdbScanner,
        processors: [api.DdbProcessor, api.S3Processor, CountingProcessor],
      })
      .filter(api.createFilter(async record => api.byType("a")(record)))
      .use([onAny, onTable, onFiles, api.copyFileToTarget, api.createMetadata, ...shared])
      .use(api.createDdbTransformer("a", ctx => ctx.blackhole()))
      .beforeExecuteCommands(Hook)
      .afterExecuteCommands(Hook)
      .blackhole(() => false);
    const companion = factory
      .create({ name: "b", scanner: api.OsScanner, processors: [api.OsProcessor] })
      .filter(isFile)
      .use([onAny, onRows, api.createOsTransformer("b", ctx => void ctx.record.index), ...shared]);
    const logs = factory
      .create({ name: "c", scanner: api.DdbScanner, processors: [api.AuditLogProcessor] })
      .use([api.coreFieldsTransformer, ctx => ctx.putAuditLog(ctx.record)]);
    runner.register(primary.build(), await companion.build()).register(logs.build());
    await runner.run({ segment: 0, totalSegments: runner.getProcessors().length });
    runner.getShardStats();
  },
};

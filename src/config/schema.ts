import * as z from "zod";
import type { Container } from "../di/index.ts";
import { analyzerIn, type AnalyzerOption } from "../dynamosearch/analysis/byName.ts";
import type { Mapper } from "../dynamosearch/fields.ts";
import { Input, InputError } from "../dynamosearch/Input.ts";
import { bucketReadShape, bucketWriteShape } from "./bucketOptions.ts";
import { encodeUserInfo } from "../support/userInfo.ts";
import type { CredentialsProvider } from "./credentialProviders.ts";
import { crossFieldProblems } from "./crossFieldRules.ts";
import { readOptionsShape, writeOptionsShape } from "./fileOptions.ts";
import { updateShape } from "./updateOptions.ts";

export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** DynamoDB's own limit on parallel scan segments. */
export const MAX_SEGMENTS = 1_000_000;
const MAX_RANGES = 1024;

const text = z.string().trim().min(1, "must not be empty");
const url = z.url({ protocol: /^https?$/, error: "must be a URL that starts with https:// or http://" });
const clusterUrl = z.string().trim().overwrite(encodeUserInfo).pipe(url);
const positive = z.int("must be a whole number").min(1, "must be 1 or more");
const natural = z.int("must be a whole number").min(0, "must be 0 or more");
const fn = <T>() => z.custom<T>(value => typeof value === "function", "must be a function");
const service = z.enum(["opensearch", "opensearch-serverless"]);

/** A run puts a number in the place of "auto" before any of users' code sees the config. */
const segments = z.union(
  [positive.max(MAX_SEGMENTS, `must be at most ${MAX_SEGMENTS}`), z.literal("auto")],
  'must be a whole number or "auto"',
) as z.ZodType<number, number | "auto">;

const credentials = z.union(
  [z.object({ accessKeyId: text, secretAccessKey: text, sessionToken: text.optional() }), fn<CredentialsProvider>()],
  "must be { accessKeyId, secretAccessKey } or a provider such as fromAwsProfile({ profile })",
);

const table = {
  tableName: text,
  endpoint: url.optional(),
  streamsEndpoint: url.optional(),
  consistentRead: z.boolean().optional(),
};
const tablePart = {
  partitionKeys: z.array(z.string().min(1, "must not be empty")).min(1, "must list a value").optional(),
  sample: z.number().gt(0, "must be above 0").max(1, "must be a share of 1, such as 0.01").optional(),
};
const bucket = { bucket: text, endpoint: url.optional() };
const files = { path: text, endpoint: url.optional() };

const side = {
  region: text.regex(/^[\w-]*$/, "must be a region name such as eu-central-1"),
  credentials: credentials.optional(),
  profile: text.optional(),
  accountId: z.string().optional(),
  auditLog: z.object({ dynamodb: z.object({ tableName: text.nullable() }).nullable() }).nullish(),
};

const searchIndex = z.object({
  endpoint: clusterUrl,
  index: text,
  service: service.optional(),
  auth: z.union([z.enum(["sigv4", "none"]), z.object({ username: text, password: z.string() })]).optional(),
  template: z.record(z.string(), z.unknown()).optional(),
});

const analyzer = z.custom<AnalyzerOption>().superRefine((value, context) => {
  try {
    analyzerIn(new Input(value));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    context.addIssue({ code: "custom", path: [...error.path], message: error.problem.replace(/\.$/, "") });
  }
});
const searchField = z.object({ name: text, shortName: text.optional(), analyzer, mapper: fn<Mapper>().optional() });

const dynamoSearch = z.object({
  tableName: text,
  endpoint: url.optional(),
  fields: z.array(searchField).min(1, "must list a field"),
  keys: z.array(text).min(1, "must name the partition key").max(2, "must name one or two attributes").optional(),
});

const pages = z.object({
  modelId: text.regex(/^\w*$/, "must be a model id such as wbPage").optional(),
  colors: z.record(text, text).optional(),
  classNames: z.record(text, text).optional(),
});

const retries = {
  maxRetries: natural.optional(),
  initialBackoffMs: natural.optional(),
  requestTimeoutMs: positive.optional(),
};

const tuning = z.object({
  flushEvery: positive.optional(),
  failureLimit: z.object({ records: positive.optional(), ratio: z.number().min(0).max(1).optional() }).optional(),
  ddb: z
    .object({
      ...retries,
      writeConcurrency: positive.optional(),
      maxReadUnits: positive.optional(),
      maxWriteUnits: positive.optional(),
    })
    .optional(),
  stream: z.object({ emptyReplies: positive.optional() }).optional(),
  s3: z.object({ ...retries, concurrency: positive.optional() }).optional(),
  os: z
    .object({
      maxRetries: natural.optional(),
      requestTimeoutMs: positive.optional(),
      gzipConcurrency: positive.optional(),
      retryScheduleMs: z.array(natural).optional(),
    })
    .optional(),
});

export const configShape = z.object({
  source: z.object({
    ...side,
    dynamodb: z.object({ ...table, ...tablePart }).optional(),
    s3: z.object({ ...bucket, ...bucketReadShape }).optional(),
    export: z.object({ ...files, ...readOptionsShape }).optional(),
    opensearch: z.object({ tableName: text, indexPrefix: z.string().trim().optional() }).nullish(),
  }),
  target: z.object({
    ...side,
    dynamodb: z.object(table).optional(),
    s3: z.object({ ...bucket, ...bucketWriteShape }).optional(),
    export: z.object({ ...files, ...writeOptionsShape }).optional(),
    opensearch: z
      .object({
        endpoint: clusterUrl,
        tableName: text,
        service,
        indexPrefix: z.string().trim(),
        sharedIndexes: z.boolean().optional(),
      })
      .nullish(),
    searchIndex: searchIndex.optional(),
    dynamoSearch: dynamoSearch.optional(),
  }),
  pipeline: z
    .object({
      segments: segments.optional(),
      ranges: positive.max(MAX_RANGES, `must be at most ${MAX_RANGES}`).optional(),
      workers: positive.optional(),
      modelsDir: text.optional(),
      presetsDir: text.optional(),
      transform: text.optional(),
    })
    .optional(),
  update: updateShape.optional(),
  tuning: tuning.optional(),
  debug: z
    .object({
      logLevel: z.enum(LOG_LEVELS).optional(),
      logFile: z.union([z.boolean(), text], "must be true, false or a path").optional(),
      snapshot: z.union([z.boolean(), z.object({ dir: text.optional(), compress: z.boolean().optional() })]).optional(),
    })
    .optional(),
  register: fn<(container: Container) => void | Promise<void>>().optional(),
  fileUrls: z.object({ source: z.string(), target: z.string() }).optional(),
  webiny: z
    .object({
      locales: z
        .union(
          [z.enum(["default", "merge"]), z.record(text, z.record(text, text))],
          'must be "default", "merge" or { <tenant>: { <locale>: <target tenant> } }',
        )
        .optional(),
      adminUsers: z.boolean().optional(),
      pages: z.union([z.boolean(), pages], "must be true, false or { modelId?, colors?, classNames? }").optional(),
      allowOutdatedSource: z.boolean().optional(),
      auditLogRetentionDays: positive.max(36_500, "must be at most 36500").optional(),
    })
    .optional(),
});

export type MigrationConfiguration = z.output<typeof configShape>;
export type MigrationConfigurationInput = z.input<typeof configShape>;

export const migrationConfigSchema = configShape.superRefine((config, context) => {
  for (const [path, message] of crossFieldProblems(config)) {
    context.addIssue({ code: "custom", path: path.split("."), message });
  }
});

import * as z from "zod";
import { analyzerIn, type AnalyzerOption } from "../dynamosearch/analysis/byName.ts";
import type { Mapper } from "../dynamosearch/fields.ts";
import { Input, InputError } from "../dynamosearch/Input.ts";
import { encodeUserInfo } from "../support/userInfo.ts";
import { bucketReadShape, bucketWriteShape } from "./bucketOptions.ts";
import type { CredentialsProvider } from "./credentialProviders.ts";
import { readOptionsShape, writeOptionsShape } from "./fileOptions.ts";
import { fn, optional, text, url } from "./keyTypes.ts";

const clusterUrl = z.string().trim().overwrite(encodeUserInfo).pipe(url).describe("The cluster's URL");
const service = z.enum(["opensearch", "opensearch-serverless"]);

const credentials = z.union(
  [z.object({ accessKeyId: text, secretAccessKey: text, sessionToken: text.optional() }), fn<CredentialsProvider>()],
  "must be { accessKeyId, secretAccessKey } or a provider such as fromAwsProfile({ profile })",
);

const side = {
  region: text.regex(/^[\w-]*$/, "must be a region name such as eu-central-1").describe("The AWS region"),
  credentials: optional(
    credentials,
    "Fixed keys, `fromAwsProfile({ profile })`, `fromAwsCredentialChain()` or any async provider. Default: the SDK's chain",
  ),
  profile: optional(text, "Instead of `credentials`: the name of an AWS profile"),
  accountId: optional(
    z.string(),
    'Tells two tables of one name apart, and warns of a copy of files between accounts. `""` means unknown',
  ),
  auditLog: optional(
    z.object({ dynamodb: z.object({ tableName: text.nullable() }).nullable() }).nullable(),
    "Webiny's audit log table, as `{ dynamodb: { tableName } }`. Without it, or with `null` at any level, audit logs are left behind. Unused on the source",
  ),
};

const table = {
  tableName: text.describe("The table's name or ARN"),
  endpoint: optional(url, "Serves all of this side's tables. Default: that of the environment or the side's profile"),
  streamsEndpoint: optional(url, "For `follow`. Default: `AWS_ENDPOINT_URL_DYNAMODB_STREAMS`, then `endpoint`"),
  consistentRead: optional(z.boolean(), "On the source: scan with strongly consistent reads, at twice the cost"),
};
const tablePart = {
  partitionKeys: optional(
    z.array(z.string().min(1, "must not be empty")).min(1, "must list a value"),
    "Read only these partition keys, by Query",
  ),
  sample: optional(
    z.number().gt(0, "must be above 0").max(1, "must be a share of 1, such as 0.01"),
    "Read only this share of the partition keys, such as 0.01",
  ),
};
const bucket = {
  bucket: text.describe("The bucket of the files that records name"),
  endpoint: optional(url, "For a server other than AWS's. Requests are then path-style"),
};
const files = {
  path: text.describe("A folder, a file or an `s3://` URL"),
  endpoint: optional(url, "For an `s3://` path on a server other than AWS's, unless `s3.endpoint` is set"),
};
const companionTable = text.describe("The companion table, which holds Webiny's search documents");

const searchIndex = z.object({
  endpoint: clusterUrl,
  index: text.describe("One index or alias, in lower case"),
  service: optional(
    service,
    'Default: `"opensearch"`. A Serverless collection must accept ids that the caller chooses',
  ),
  auth: optional(
    z.union([z.enum(["sigv4", "none"]), z.object({ username: text, password: z.string() })]),
    "SigV4 signs with the target's region and credentials. Default: the user in `endpoint`, else SigV4",
  ),
  template: optional(
    z.record(z.string(), z.unknown()),
    "`{ settings, mappings, aliases, default_pipeline }`, for creating the index. One that exists is not changed",
  ),
});

const analyzer = z.custom<AnalyzerOption>().superRefine((value, context) => {
  try {
    analyzerIn(new Input(value));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    context.addIssue({ code: "custom", path: [...error.path], message: error.problem.replace(/\.$/, "") });
  }
});

const searchField = z.object({
  name: text.describe("A top-level attribute. Its strings are indexed, also those in a set or a list"),
  shortName: optional(
    text,
    "The label that rows carry. Default: the name. Labels are distinct, and have no `;` and at most 252 bytes",
  ),
  analyzer: analyzer.describe('A name such as `"standard"`, `"keyword"` or `"english"`, parts, or an object'),
  mapper: optional(
    fn<Mapper>(),
    'Gives the strings to index for the attribute\'s typed value, such as `({ N }) => [N ?? ""]`',
  ),
});

const dynamoSearch = z.object({
  tableName: text.describe("The index table. One of another shape is refused"),
  endpoint: optional(url, "Default: `target.dynamodb.endpoint`, else that of the environment"),
  fields: z.array(searchField).min(1, "must list a field").describe("What is indexed"),
  keys: optional(
    z.array(text).min(1, "must name the partition key").max(2, "must name one or two attributes"),
    "The names of the partition key and any sort key. Default: the source table's. Set it for an export or your own scanner",
  ),
});

const STORES = {
  dynamodb: "A table",
  s3: "A bucket, for presets that copy files",
  export: "Instead of `dynamodb`: DynamoDB's export format, or one file",
  opensearch: "Webiny's search data. Set it on both sides or on neither",
};

export const sourceShape = z.object({
  ...side,
  dynamodb: optional(z.object({ ...table, ...tablePart }), STORES.dynamodb),
  s3: optional(z.object({ ...bucket, ...bucketReadShape }), STORES.s3),
  export: optional(z.object({ ...files, ...readOptionsShape }), STORES.export),
  opensearch: optional(
    z
      .object({
        tableName: companionTable,
        indexPrefix: optional(
          z.string().trim(),
          'For `copy-os`: the prefix to replace with the target\'s, `""` for none. Unset, index names are kept',
        ),
      })
      .nullable(),
    STORES.opensearch,
  ),
});

export const targetShape = z.object({
  ...side,
  dynamodb: optional(z.object(table), STORES.dynamodb),
  s3: optional(z.object({ ...bucket, ...bucketWriteShape }), STORES.s3),
  export: optional(z.object({ ...files, ...writeOptionsShape }), STORES.export),
  opensearch: optional(
    z
      .object({
        endpoint: clusterUrl,
        tableName: companionTable,
        service: service.describe("Requests are signed for it, with the target's region and credentials"),
        indexPrefix: z.string().trim().describe("Put in front of v6's index names exactly as given. May be empty"),
        sharedIndexes: optional(
          z.boolean(),
          "All tenants use `root`'s indexes. Default: whether `OPENSEARCH_SHARED_INDEXES` is `true`",
        ),
      })
      .nullable(),
    STORES.opensearch,
  ),
  searchIndex: optional(searchIndex, "An OpenSearch index, for `index-opensearch`"),
  dynamoSearch: optional(dynamoSearch, "A full-text index in a DynamoDB table, for `index-dynamosearch`"),
});

import { expect, test } from "vitest";
import { awsError, createWorld, rows } from "../kit/index.js";
import { served } from "../network/doubles.js";

const COPY = ["--config", "config.ts", "--preset", "copy-ddb"];
const bySid = policy => Object.fromEntries(policy.Statement.map(statement => [statement.Sid, statement]));
const resourcesOf = policy => policy.Statement.map(({ Sid, Resource }) => `${Sid} ${Resource.join(" ")}`);

test("ARNs and keys come from the tables, and the account of one that cannot be described from STS", async () => {
  const world = await createWorld();
  await world.seed(rows(1));
  const TableArn = "arn:aws:dynamodb:us-east-1:111111111111:table/source";
  const SSEDescription = { KMSMasterKeyArn: "arn:aws:kms:us-east-1:111111111111:key/abc" };
  world.source.intercept("DescribeTable", async ({ forward }) => {
    const { Table } = (await forward()).body;
    return { status: 200, body: { Table: { ...Table, TableArn, SSEDescription } } };
  });
  const denial = world.target.intercept("DescribeTable", awsError("AccessDeniedException"));
  const signers = [];
  world.env.AWS_ENDPOINT_URL_STS = await served(({ headers }, body) => {
    signers.push(`${/Credential=([^/]+)/.exec(headers.authorization)[1]} ${body}`);
    return { body: "<GetCallerIdentityResult><Account>222222222222</Account></GetCallerIdentityResult>" };
  });

  const { code, json } = await world.cli(["policy", "follow", ...COPY, "--json"]);

  expect([code, denial.fired]).toEqual([0, 1]);
  expect(signers).toEqual(["target-key Action=GetCallerIdentity&Version=2011-06-15"]);
  expect(resourcesOf(json.source)).toEqual([
    `SourceTable ${TableArn}`,
    `SourceTableKey ${SSEDescription.KMSMasterKeyArn}`,
    `SourceTableStream ${TableArn}/stream/*`,
  ]);
  expect(resourcesOf(json.target)).toEqual(["TargetTable arn:aws:dynamodb:us-east-1:222222222222:table/target"]);
  expect(json.both.Statement).toEqual(expect.arrayContaining([...json.source.Statement, ...json.target.Statement]));
  expect([world.exists(".transfer"), world.target.writeCalls()]).toEqual([false, 0]);
});

test("offline, ARNs come from the config: partitions, domains, collections and a bucket's rules", async () => {
  const world = await createWorld();
  const rules = { kmsKeyId: "alias/files", serverSideEncryption: "aws:kms", acl: "bucket-owner-full-control" };
  const searchIndex = {
    endpoint: `https://vpc-my-search-${"a".repeat(26)}.cn-north-1.es.amazonaws.com.cn`,
    index: "rows",
  };
  const target = { region: "cn-north-1", accountId: "222222222222", s3: rules, searchIndex };
  world.configure({ target });
  world.preset(
    "own",
    `class Mailer { async execute() {} async checkAccess() { return []; } }
    container.register(api.Processor.createImplementation({ implementation: Mailer, dependencies: [] }));
    runner.register(pipeline("all", [api.S3Processor, api.SearchIndexProcessor, Mailer]).use(() => {}).build());`,
  );
  const policy = (...args) => world.cli(["policy", ...args, "--config", "config.ts", "--offline", "--json"]);

  const { json } = await policy("--preset", "own");

  expect(json.errors).toBeUndefined();
  const statements = bySid(json.target);
  expect(statements.SearchDocuments.Resource).toEqual([
    "arn:aws-cn:es:cn-north-1:222222222222:domain/my-search/rows/*",
  ]);
  expect(statements.TargetFiles.Action).toContain("s3:PutObjectAcl");
  expect(statements.TargetBucketKey).toMatchObject({
    Action: ["kms:Decrypt", "kms:GenerateDataKey"],
    Resource: ["arn:aws-cn:kms:cn-north-1:222222222222:key/*"],
    Condition: { "ForAnyValue:StringEquals": { "kms:ResourceAliases": "alias/files" } },
  });
  expect(resourcesOf(json.source)).toContain("SourceTableIndexes arn:aws:dynamodb:us-east-1:*:table/source/index/*");
  expect(json.notes.join("\n")).toMatch(/Set source.accountId.*Mailer is not built in.*your transformers' look-ups/s);

  const collection = { endpoint: "https://abc123.cn-north-1.aoss.amazonaws.com", service: "opensearch-serverless" };
  world.configure({ target: { ...target, searchIndex: { ...collection, index: "rows" } } });
  const search = (await policy("search")).json;
  expect(search.source).toBeNull();
  expect(resourcesOf(search.target)).toEqual([
    "SearchCollection arn:aws-cn:aoss:cn-north-1:222222222222:collection/abc123",
  ]);
  expect(search.notes).toEqual([expect.stringMatching(/data access policy .* aoss:ReadDocument\.$/)]);
  expect(world.source.calls() + world.target.calls() + world.s3.calls()).toBe(0);
});

test("it takes places, prints one side alone, and refuses what it cannot answer", async () => {
  const world = await createWorld();
  const table = "arn:aws:dynamodb:eu-west-1:111111111111:table/orders";
  const policy = (...args) => world.cli(["policy", ...args, "--offline"]);

  const alone = await policy("copy", table, "s3://dumps/$day?/orders.csv", "--region", "eu-west-1", "--side", "both");
  expect(resourcesOf(alone.json)).toEqual([
    `SourceTable ${table}`,
    "TargetExportBucket arn:aws:s3:::dumps",
    "TargetExport arn:aws:s3:::dumps/${$}day${?}/orders.csv arn:aws:s3:::dumps/${$}day${?}/orders.csv/*",
  ]);
  const many = await policy("copy", "ddb:*-prod", "s3://dumps/*.csv", "--region", "eu-west-1", "--side", "both");
  expect(resourcesOf(many.json)).toEqual([
    "SourceTable arn:aws:dynamodb:eu-west-1:*:table/*-prod",
    "ListTables *",
    "TargetExportBucket arn:aws:s3:::dumps",
    "TargetExport arn:aws:s3:::dumps/*.csv arn:aws:s3:::dumps/*.csv/*",
  ]);
  expect(alone.stderr).toContain("note:");
  expect((await policy("copy", table, "orders.csv")).stdout).toMatch(/"dynamodb:Scan".*It needs no permission/s);

  for (const [args, message] of [
    [["--config", "config.ts"], "Pass --preset"],
    [[...COPY, "--repair"], "belong to verify"],
    [[...COPY, "--state", "runs"], "is not a URL"],
  ]) {
    expect(await policy(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  }
});

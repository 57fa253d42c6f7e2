import { expect, test } from "vitest";
import { createTableInput, leftBehind, ttlAttributeIn } from "../../src/stores/dynamodb/tableDefinition.ts";

const key = (AttributeName, KeyType = "HASH") => ({ AttributeName, KeyType });
const defined = (...names) => names.map(AttributeName => ({ AttributeName, AttributeType: "S" }));
const units = (ReadCapacityUnits, WriteCapacityUnits) => ({ ReadCapacityUnits, WriteCapacityUnits });
const BASE = { KeySchema: [key("id")], AttributeDefinitions: defined("id") };
const ALL = { ProjectionType: "ALL" };
/** As it goes on the wire. */
const inputFor = like => JSON.parse(JSON.stringify(createTableInput({ ...BASE, ...like })));

test("an on-demand table's description loses all that CreateTable refuses", () => {
  const state = { IndexStatus: "ACTIVE", IndexArn: "arn", ItemCount: 1, IndexSizeBytes: 1, Backfilling: false };
  const zeros = { ProvisionedThroughput: { ...units(0, 0), NumberOfDecreasesToday: 0 } };
  const global = {
    IndexName: "wide",
    KeySchema: [key("b"), key("a"), key("d", "RANGE"), key("c", "RANGE")],
    Projection: ALL,
  };
  const vector = {
    IndexName: "similar",
    VectorAttribute: { AttributeName: "v" },
    SearchSchema: [{ AttributeName: "tenant", SearchSchemaElementType: "HASH" }],
    Projection: ALL,
    Dimensions: 3,
    DistanceFunction: "COSINE",
  };
  const like = {
    ...zeros,
    AttributeDefinitions: defined("id", "a", "b", "c", "d", "tenant", "old"),
    BillingModeSummary: { BillingMode: "PAY_PER_REQUEST" },
    OnDemandThroughput: { MaxReadRequestUnits: -1, MaxWriteRequestUnits: 500 },
    TableClassSummary: { TableClass: "STANDARD_INFREQUENT_ACCESS" },
    GlobalSecondaryIndexes: [
      { ...global, ...state, ...zeros, OnDemandThroughput: { MaxReadRequestUnits: -1, MaxWriteRequestUnits: -1 } },
      { IndexName: "going", KeySchema: [key("old")], Projection: ALL, IndexStatus: "DELETING" },
    ],
    VectorIndexes: [{ ...vector, ...state }],
    StreamSpecification: { StreamEnabled: true },
    SSEDescription: { SSEType: "KMS" },
    DeletionProtectionEnabled: true,
    Replicas: [{ RegionName: "eu-west-1" }],
  };

  expect(inputFor(like)).toEqual({
    KeySchema: BASE.KeySchema,
    AttributeDefinitions: defined("id", "a", "b", "c", "d", "tenant"),
    BillingMode: "PAY_PER_REQUEST",
    OnDemandThroughput: { MaxWriteRequestUnits: 500 },
    TableClass: "STANDARD_INFREQUENT_ACCESS",
    GlobalSecondaryIndexes: [global],
    VectorIndexes: [vector],
  });
  expect(leftBehind(like)).toMatch(/^stream, KMS key, deletion protection, replicas, index going.*TTL.*tags/);
});

test("a dump's nulls, empty lists and zeros are taken for absence", () => {
  const like = {
    KeySchema: [key("at", "RANGE"), key("id")],
    AttributeDefinitions: defined("id", "at", "id"),
    BillingModeSummary: null,
    TableClassSummary: null,
    OnDemandThroughput: null,
    StreamSpecification: null,
    TimeToLiveDescription: { TimeToLiveStatus: "DISABLED" },
    LocalSecondaryIndexes: [],
    VectorIndexes: null,
    ProvisionedThroughput: units(5, 6),
    GlobalSecondaryIndexes: [
      { IndexName: "none", KeySchema: [key("at")], Projection: { ...ALL, NonKeyAttributes: [] } },
      { IndexName: "zero", KeySchema: [key("at")], Projection: ALL, ProvisionedThroughput: units(0, 0) },
    ],
  };

  const index = IndexName => ({
    IndexName,
    KeySchema: [key("at")],
    Projection: ALL,
    ProvisionedThroughput: units(5, 6),
  });
  expect(inputFor(like)).toEqual({
    KeySchema: [key("id"), key("at", "RANGE")],
    AttributeDefinitions: defined("id", "at"),
    BillingMode: "PROVISIONED",
    ProvisionedThroughput: units(5, 6),
    GlobalSecondaryIndexes: [index("none"), index("zero")],
  });
  expect(leftBehind(like)).toBe("tags, backups, auto scaling or resource policy");
});

test("the input of CreateTable and a CloudFormation resource's properties serve too", () => {
  const onDemand = { BillingMode: "PAY_PER_REQUEST", ProvisionedThroughput: units(1, 1), TableClass: "STANDARD" };
  expect(inputFor(onDemand)).toEqual({ ...BASE, BillingMode: "PAY_PER_REQUEST", TableClass: "STANDARD" });
  expect(inputFor({ ProvisionedThroughput: units("5", "6") }).ProvisionedThroughput).toEqual(units(5, 6));
  expect(inputFor({}).BillingMode).toBe("PAY_PER_REQUEST");
  expect(leftBehind({ BillingMode: "PROVISIONED" })).toContain("provisioned billing");
  const ttl = Enabled => ttlAttributeIn({ TimeToLiveSpecification: { AttributeName: "until", Enabled } });
  expect([true, "true", false, "false"].map(ttl)).toEqual(["until", "until", undefined, undefined]);
});

test("an index that cannot be made is named", () => {
  expect(() => inputFor({ GlobalSecondaryIndexes: [{ IndexName: "odd" }] })).toThrow("index odd has no KeySchema");
});

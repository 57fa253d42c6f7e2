import { UserError } from "../../support/errors.ts";
import type { KeyElement, TableDescription } from "./KeySchema.ts";

/** A table or an index, as DescribeTable, CreateTable or CloudFormation has it. Dump tools add nulls and zeros. */
type Part = Readonly<Record<string, any>>;

/** DescribeTable does not say whether a table has these. */
const NEVER_COPIED = ["tags", "backups", "auto scaling", "resource policy"];

/** The input of CreateTable, less the name, for a table like this one. Only what that call takes is kept. */
export function createTableInput(like: TableDescription): Part {
  const isOnDemand = billingModeOf(like) === "PAY_PER_REQUEST";
  const capacityOf = (part: Part): Part =>
    isOnDemand ? { OnDemandThroughput: maximumsOf(part) } : { ProvisionedThroughput: unitsOf(part) ?? unitsOf(like) };
  const keyed = (index: Part): Part => ({
    IndexName: index.IndexName,
    KeySchema: keySchemaOf(index),
    Projection: projectionOf(index),
  });
  const local = lasting(like.LocalSecondaryIndexes).map(keyed);
  const global = lasting(like.GlobalSecondaryIndexes).map(index => ({ ...keyed(index), ...capacityOf(index) }));
  const vector = lasting(like.VectorIndexes).map(vectorIndexOf);
  return {
    KeySchema: keySchemaOf(like),
    AttributeDefinitions: usedDefinitions(like, [like, ...local, ...global], vector),
    BillingMode: billingModeOf(like),
    ...capacityOf(like),
    TableClass: like.TableClassSummary?.TableClass ?? like.TableClass ?? undefined,
    LocalSecondaryIndexes: unlessEmpty(local),
    GlobalSecondaryIndexes: unlessEmpty(global),
    VectorIndexes: unlessEmpty(vector),
  };
}

/** What the table has, or may have, that a copy made by `createTableInput` lacks. Nothing, if `like` is only a key. */
export function leftBehind(like: TableDescription): string {
  if (Object.keys(like).every(name => name === "KeySchema" || name === "AttributeDefinitions")) return "";
  const parts: string[] = [];
  const { StreamSpecification: stream, SSEDescription: encryption, SSESpecification: asked } = like;
  if (stream?.StreamEnabled ?? stream?.StreamViewType) parts.push("stream");
  if (encryption?.SSEType === "KMS" || asked?.Enabled || asked?.SSEEnabled) parts.push("KMS key");
  if (like.DeletionProtectionEnabled) parts.push("deletion protection");
  if (like.Replicas?.length > 0 || like.GlobalTableVersion) parts.push("replicas");
  if (billingModeOf(like) === "PAY_PER_REQUEST" && declaredBillingOf(like) === "PROVISIONED") {
    parts.push("provisioned billing (no capacity is given)");
  }
  for (const index of [...(like.GlobalSecondaryIndexes ?? []), ...(like.VectorIndexes ?? [])]) {
    if (isBeingDeleted(index)) parts.push(`index ${index.IndexName} (being deleted)`);
  }
  if (!like.TimeToLiveDescription && !like.TimeToLiveSpecification) parts.push("TTL (not known)");
  return new Intl.ListFormat("en-GB", { type: "disjunction" }).format([...parts, ...NEVER_COPIED]);
}

/** The attribute by which the table expires items, if the description has TTL and it is on. */
export function ttlAttributeIn({
  TimeToLiveDescription: described,
  TimeToLiveSpecification: asked,
}: Part): string | undefined {
  if (["ENABLED", "ENABLING"].includes(described?.TimeToLiveStatus)) return described.AttributeName;
  return String(asked?.Enabled) === "true" ? asked.AttributeName : undefined;
}

function declaredBillingOf(like: Part): string | undefined {
  return like.BillingModeSummary?.BillingMode ?? like.BillingMode;
}

/** An on-demand table is described with zeros, and an old provisioned one with no billing mode. */
function billingModeOf(like: Part): string {
  return declaredBillingOf(like) !== "PAY_PER_REQUEST" && unitsOf(like) ? "PROVISIONED" : "PAY_PER_REQUEST";
}

function unitsOf({ ProvisionedThroughput: units }: Part): Part | undefined {
  const [read, write] = [positive(units?.ReadCapacityUnits), positive(units?.WriteCapacityUnits)];
  return read && write ? { ReadCapacityUnits: read, WriteCapacityUnits: write } : undefined;
}

/** A maximum that was removed is -1. */
function maximumsOf({ OnDemandThroughput: units }: Part): Part | undefined {
  const [read, write] = [positive(units?.MaxReadRequestUnits), positive(units?.MaxWriteRequestUnits)];
  return read || write ? { MaxReadRequestUnits: read, MaxWriteRequestUnits: write } : undefined;
}

/** CreateTable wants the partition key first. A global index can have several attributes of each kind, in order. */
function keySchemaOf({ KeySchema: elements, IndexName }: Part): KeyElement[] {
  if (!Array.isArray(elements)) throw unusable(`its index ${IndexName} has no KeySchema`);
  return elements
    .map(({ AttributeName, KeyType }) => ({ AttributeName, KeyType }))
    .sort((a, b) => Number(a.KeyType === "RANGE") - Number(b.KeyType === "RANGE"));
}

function projectionOf({ Projection: projection, IndexName }: Part): Part {
  if (!projection?.ProjectionType) throw unusable(`its index ${IndexName} has no Projection`);
  const { ProjectionType, NonKeyAttributes } = projection;
  return { ProjectionType, NonKeyAttributes: ProjectionType === "INCLUDE" ? NonKeyAttributes : undefined };
}

function vectorIndexOf(index: Part): Part {
  const { IndexName, VectorAttribute, SearchSchema, Dimensions, DistanceFunction } = index;
  return {
    IndexName,
    VectorAttribute,
    SearchSchema: unlessEmpty(SearchSchema ?? []),
    Projection: projectionOf(index),
    Dimensions: Number(Dimensions),
    DistanceFunction,
  };
}

/** CreateTable refuses a definition that no key or search schema uses. */
function usedDefinitions(like: TableDescription, keyed: readonly Part[], vector: readonly Part[]): Part[] {
  const elements = [...keyed.flatMap(part => part.KeySchema), ...vector.flatMap(index => index.SearchSchema ?? [])];
  const unseen = new Set(elements.map(({ AttributeName }) => AttributeName));
  return like.AttributeDefinitions.filter(({ AttributeName }) => unseen.delete(AttributeName)).map(
    ({ AttributeName, AttributeType }) => ({ AttributeName, AttributeType }),
  );
}

const isBeingDeleted = (index: Part): boolean => index.IndexStatus === "DELETING";
const lasting = (indexes: readonly Part[] | null | undefined): Part[] =>
  indexes?.filter(one => !isBeingDeleted(one)) ?? [];
const unlessEmpty = <T>(list: readonly T[]): readonly T[] | undefined => (list.length > 0 ? list : undefined);
const positive = (value: unknown): number | undefined => (Number(value) > 0 ? Number(value) : undefined);

function unusable(problem: string): UserError {
  return new UserError(
    `No table can be made from the source's definition: ${problem}. Correct it, or create the target yourself.`,
  );
}

import { Conditions } from "../sandbox/conditions.ts";
import type { TableDescription } from "../stores/dynamodb/KeySchema.ts";
import { StoreError, UserError } from "../support/errors.ts";
import type { PlainItem, TypedItem } from "../values/codec.ts";
import { toItem } from "../values/lazyRecord.ts";

export type Key = Readonly<Record<string, "S" | "N" | "B">>;
type RecordsByTable = Readonly<Record<string, readonly object[]>>;

interface ReadRequest {
  readonly TableName: string;
  readonly IndexName?: string;
  readonly Segment?: number;
  readonly Limit?: number;
  readonly KeyConditionExpression?: string;
  readonly FilterExpression?: string;
  readonly ExpressionAttributeNames?: Record<string, string>;
  readonly ExpressionAttributeValues?: TypedItem;
}

/** One side's tables, which answer DescribeTable, Scan and Query in one page each. */
export class MemoryTables {
  readonly #items: Map<string, TypedItem[]>;
  readonly #unscanned: Map<string, TypedItem[]>;
  readonly #key: Key;

  /** Only a Query finds what is in `unscanned`. */
  constructor(tables: RecordsByTable, key: Key, unscanned: RecordsByTable = {}) {
    const typed = (record: object): TypedItem => toItem(record as PlainItem).typed();
    [this.#items, this.#unscanned] = [tables, unscanned].map(
      some => new Map(Object.entries(some).map(([name, records]) => [name, records.map(typed)])),
    );
    this.#key = key;
  }

  answer(operation: string, request: ReadRequest): object {
    if (operation === "DescribeTable") return { Table: this.#describe(request.TableName) };
    if (operation === "DescribeTimeToLive") return { TimeToLiveDescription: { TimeToLiveStatus: "DISABLED" } };
    if (operation !== "Scan" && operation !== "Query") {
      throw new StoreError("rejected", "NotImplemented", `${operation} is not available to a test in memory.`);
    }
    const tests = [request.KeyConditionExpression, request.FilterExpression].flatMap(text =>
      text ? testOf(text, request) : [],
    );
    const all = request.Segment ? [] : (this.#items.get(request.TableName) ?? []);
    const more = operation === "Query" ? (this.#unscanned.get(request.TableName) ?? []) : [];
    const found = [...all, ...more].filter(item => tests.every(holds => holds(item)));
    const sortKey = request.IndexName ? `${request.IndexName}_SK` : Object.keys(this.#key)[1];
    if (operation === "Query") found.sort((a, b) => compare(a[sortKey], b[sortKey]));
    const Items = operation === "Query" ? found.slice(0, request.Limit) : found;
    return { Items, Count: Items.length };
  }

  #describe(TableName: string): TableDescription {
    const attributes = Object.entries(this.#key);
    return {
      TableName,
      TableStatus: "ACTIVE",
      KeySchema: attributes.map(([AttributeName], n) => ({ AttributeName, KeyType: n === 0 ? "HASH" : "RANGE" })),
      AttributeDefinitions: attributes.map(([AttributeName, AttributeType]) => ({ AttributeName, AttributeType })),
    };
  }
}

function testOf(expression: string, request: ReadRequest): (item: TypedItem) => boolean {
  const placeholders = new Set(expression.match(/[#:]\w+/g));
  const used = <T>(all: Record<string, T> = {}): Record<string, T> | undefined => {
    const entries = Object.entries(all).filter(([name]) => placeholders.has(name));
    return entries.length > 0 ? Object.fromEntries(entries) : undefined;
  };
  let conditions: Conditions;
  try {
    conditions = new Conditions();
  } catch (cause) {
    throw new UserError("Look-ups in a test need the optional package dynalite. Install it.", { cause });
  }
  return conditions.parse({
    TableName: request.TableName,
    ConditionExpression: expression,
    ExpressionAttributeNames: used(request.ExpressionAttributeNames),
    ExpressionAttributeValues: used(request.ExpressionAttributeValues) as never,
  }) as (item: TypedItem) => boolean;
}

function compare(a: TypedItem[string] | undefined, b: TypedItem[string] | undefined): number {
  if (a?.N && b?.N) return Number(a.N) - Number(b.N);
  const bytesOf = (value: typeof a): Buffer =>
    value?.B ? Buffer.from(value.B, "base64") : Buffer.from(value?.S ?? "");
  return Buffer.compare(bytesOf(a), bytesOf(b));
}

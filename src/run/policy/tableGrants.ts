import { KEYS_INDEX } from "../../dynamosearch/format.ts";
import type { Grants, TableName } from "./Grants.ts";
import { actionsOf } from "./statements.ts";

const STREAM_ACTIONS = ["dynamodb:DescribeStream", "dynamodb:GetRecords", "dynamodb:GetShardIterator"];

export async function readTable(grants: Grants, table: TableName): Promise<void> {
  const { scan, reread, stream } = grants.does;
  const isPart = table.role === "SourceTable" && grants.config.source.dynamodb?.partitionKeys !== undefined;
  const actions = { DescribeTable: true, Scan: scan && !isPart, Query: scan && isPart, BatchGetItem: reread };
  const arn = await grants.onTable(table, actionsOf("dynamodb", actions));
  if (table.name.includes("*")) grants.add(table.side, "ListTables", ["dynamodb:ListTables"], "*");
  // A stream gets a new ARN each time that it is turned on.
  if (stream) grants.add(table.side, `${table.role}Stream`, STREAM_ACTIONS, `${arn}/stream/*`);
}

export async function writeTable(grants: Grants, table: TableName, { creatable = true } = {}): Promise<void> {
  const { write, compare } = grants.does;
  const create = creatable && grants.does.create;
  const actions = {
    DescribeTable: true,
    BatchWriteItem: write || grants.does.delete,
    BatchGetItem: compare,
    Scan: compare,
    DescribeTimeToLive: create || compare,
    CreateTable: create,
    UpdateTimeToLive: create,
  };
  await grants.onTable(table, actionsOf("dynamodb", actions));
}

/** For transformers' look-ups. `index` may be `*`. */
export async function queryTable(grants: Grants, table: TableName, index?: string): Promise<void> {
  const arn = await grants.onTable(table, ["dynamodb:Query"]);
  if (index) grants.add(table.side, `${table.role}Indexes`, ["dynamodb:Query"], `${arn}/index/${index}`);
}

/** A DynamoSearch index reads itself as it is written: its totals, and the rows that a document had before. */
export async function useIndexTable(grants: Grants, table: TableName): Promise<void> {
  const { write, compare, create, search, stream } = grants.does;
  const actions = {
    DescribeTable: true,
    BatchGetItem: !search,
    BatchWriteItem: write || grants.does.delete,
    Scan: write || compare,
    Query: search,
    CreateTable: create,
  };
  const arn = await grants.onTable(table, actionsOf("dynamodb", actions));
  const onKeys = actionsOf("dynamodb", { Query: write, Scan: write && stream });
  grants.add(table.side, `${table.role}Keys`, onKeys, `${arn}/index/${KEYS_INDEX}`);
}

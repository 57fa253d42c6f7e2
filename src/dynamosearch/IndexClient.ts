import { setTimeout as sleep } from "node:timers/promises";
import type { AttributeValue, DynamoDB, DynamoDBClientConfig, WriteRequest } from "@aws-sdk/client-dynamodb";
import type { QueryCommandInput, UpdateItemCommandInput } from "@aws-sdk/client-dynamodb";
import { chunked, forEachConcurrently } from "../support/concurrency.ts";
import { UserError } from "../support/errors.ts";
import type { TypedItem } from "../values/codec.ts";
import { METADATA_KEY } from "./format.ts";
import type { IndexReader, RowPage } from "./IndexReader.ts";

const BATCHES_AT_ONCE = 8;
/** The pauses before unprocessed entries are sent again. They start over whenever one gets through. */
const WAITS_MS = [50, 100, 200, 400, 800, 1600, 3200];

type SdkRow = Record<string, AttributeValue>;

/** The index table through the AWS SDK, which is loaded at first use. Rows and keys go in as typed JSON text. */
export class IndexClient implements IndexReader {
  readonly tableName: string;
  readonly #config: DynamoDBClientConfig;
  #sdk?: Promise<DynamoDB>;

  constructor(tableName: string, config: DynamoDBClientConfig) {
    this.tableName = tableName;
    this.#config = config;
  }

  sdk(): Promise<DynamoDB> {
    return (this.#sdk ??= import("@aws-sdk/client-dynamodb").then(({ DynamoDB }) => new DynamoDB(this.#config)));
  }

  async query(input: Omit<QueryCommandInput, "TableName">): Promise<RowPage> {
    const request = { TableName: this.tableName, ReturnConsumedCapacity: "TOTAL" as const, ...input };
    const { Items, LastEvaluatedKey, ConsumedCapacity } = await this.#call(sdk => sdk.query(request));
    if (!Items) throw this.#emptyReply("Query");
    return { rows: Items.map(fromSdk), cursor: LastEvaluatedKey, readUnits: ConsumedCapacity?.CapacityUnits };
  }

  /** Those of the rows that exist. Strongly consistent. */
  async get(keys: readonly string[]): Promise<TypedItem[]> {
    const rows: TypedItem[] = [];
    await this.#inBatches(keys.map(toSdk), 100, async Keys => {
      const RequestItems = { [this.tableName]: { Keys, ConsistentRead: true } };
      const { Responses, UnprocessedKeys } = await this.#call(sdk => sdk.batchGetItem({ RequestItems }));
      if (!Responses && !UnprocessedKeys) throw this.#emptyReply("BatchGetItem");
      // One table was asked. If it was by ARN, the reply may have its name.
      for (const row of Object.values(Responses ?? {}).flat()) rows.push(fromSdk(row));
      return Object.values(UnprocessedKeys ?? {}).flatMap(({ Keys }) => Keys ?? []);
    });
    return rows;
  }

  put(rows: readonly string[]): Promise<void> {
    return this.#write(rows.map(row => ({ PutRequest: { Item: toSdk(row) } })));
  }

  remove(keys: readonly string[]): Promise<void> {
    return this.#write(keys.map(key => ({ DeleteRequest: { Key: toSdk(key) } })));
  }

  async updateMetadata(input: Omit<UpdateItemCommandInput, "TableName" | "Key">): Promise<void> {
    await this.#call(sdk => sdk.updateItem({ TableName: this.tableName, Key: toSdk(METADATA_KEY), ...input }));
  }

  #write(requests: readonly WriteRequest[]): Promise<void> {
    return this.#inBatches(requests, 25, async batch => {
      const reply = await this.#call(sdk => sdk.batchWriteItem({ RequestItems: { [this.tableName]: batch } }));
      return Object.values(reply.UnprocessedItems ?? {}).flat();
    });
  }

  /** `send` gives the entries that were left unprocessed. */
  #inBatches<T>(entries: readonly T[], size: number, send: (batch: T[]) => Promise<T[]>): Promise<void> {
    return forEachConcurrently(chunked(entries, size), BATCHES_AT_ONCE, async batch => {
      let stalls = 0;
      for (let left = await send(batch); left.length > 0;) {
        if (stalls === WAITS_MS.length) {
          throw new Error(`The table ${this.tableName} is throttled: it keeps leaving rows unprocessed. Try again.`);
        }
        await sleep(WAITS_MS[stalls] * (0.5 + Math.random() / 2));
        const still = await send(left);
        stalls = still.length < left.length ? 0 : stalls + 1;
        left = still;
      }
    });
  }

  /** To take such a reply for "no rows" would give wrong results and counts. */
  #emptyReply(operation: string): Error {
    return new Error(`The reply to a ${operation} of the table ${this.tableName} is empty. Check the endpoint.`);
  }

  async #call<T>(request: (sdk: DynamoDB) => Promise<T>): Promise<T> {
    try {
      return await request(await this.sdk());
    } catch (cause) {
      if (!isNamed(cause, "ResourceNotFoundException")) throw cause;
      const fix = "Check indexTableName and the region, or call createIndexTable().";
      throw new UserError(`The index table ${this.tableName} does not exist, or is not ready. ${fix}`, { cause });
    }
  }
}

export function isNamed(error: unknown, name: string): boolean {
  return (error as Error | undefined)?.name === name;
}

/** `s` and `h` are a row's only binary attributes. */
function toSdk(text: string): SdkRow {
  const row = JSON.parse(text);
  for (const name of ["s", "h"]) if (row[name]) row[name] = { B: Buffer.from(row[name].B, "base64") };
  return row;
}

function fromSdk(row: SdkRow): TypedItem {
  const typed = { ...row } as TypedItem;
  for (const name of ["s", "h"]) if (row[name]?.B) typed[name] = { B: Buffer.from(row[name].B).toString("base64") };
  return typed;
}

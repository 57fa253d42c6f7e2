import { setTimeout as sleep } from "node:timers/promises";

/** An item as DynamoDB sends it: `{ PK: { S: "a" } }`, with binary values in base64. */
export type WireItem = Record<string, Record<string, unknown>>;

/** Attribute names and their types, partition key first. */
export type KeyTypes = Record<string, "S" | "N" | "B">;

export interface DynamoDbReply {
  status: number;
  body: any;
}

export type SendToDynamoDb = (operation: string, input: object) => Promise<DynamoDbReply>;

const BATCH_SIZE = 25;

export const UNSIGNED_HEADERS = {
  "content-type": "application/x-amz-json-1.0",
  "x-amz-date": "20250101T000000Z",
  authorization:
    "AWS4-HMAC-SHA256 Credential=sandbox/20250101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0",
};

/** Speaks DynamoDB's protocol to a server that checks no signature. No AWS setting can redirect it. */
export function sendUnsigned(url: string): SendToDynamoDb {
  return async (operation, input) => {
    const reply = await fetch(url, {
      method: "POST",
      headers: { ...UNSIGNED_HEADERS, "x-amz-target": `DynamoDB_20120810.${operation}` },
      body: JSON.stringify(input),
    });
    return { status: reply.status, body: await reply.json() };
  };
}

/** Creates, fills and reads tables. It shares no code with the transfer, so it can judge one. */
export class SandboxTables {
  readonly #send: SendToDynamoDb;

  constructor(send: SendToDynamoDb) {
    this.#send = send;
  }

  /** Resolves to the reply's body, or throws the server's error. */
  async call(operation: string, input: object): Promise<any> {
    const { status, body } = await this.#send(operation, input);
    if (status !== 200) throw new Error(`${operation} failed: ${JSON.stringify(body)}`);
    return body;
  }

  /** Creates an on-demand table with these global indexes, and waits until it is active. */
  async createTable(
    table: string,
    keys: KeyTypes = { PK: "S", SK: "S" },
    indexes: Record<string, KeyTypes> = {},
  ): Promise<void> {
    const types: KeyTypes = Object.assign({}, keys, ...Object.values(indexes));
    const globalIndexes = Object.entries(indexes).map(([name, indexKeys]) => ({
      IndexName: name,
      KeySchema: keySchema(indexKeys),
      Projection: { ProjectionType: "ALL" },
    }));
    await this.call("CreateTable", {
      TableName: table,
      BillingMode: "PAY_PER_REQUEST",
      KeySchema: keySchema(keys),
      AttributeDefinitions: Object.entries(types).map(([name, type]) => ({ AttributeName: name, AttributeType: type })),
      GlobalSecondaryIndexes: globalIndexes.length > 0 ? globalIndexes : undefined,
    });
    for (let waitMs = 2; waitMs < 120_000; waitMs *= 1.3) {
      const { body } = await this.#send("DescribeTable", { TableName: table });
      if (body.Table?.TableStatus === "ACTIVE") return;
      await sleep(waitMs);
    }
    throw new Error(`The table "${table}" did not become active.`);
  }

  async put(table: string, items: readonly WireItem[]): Promise<void> {
    for (let start = 0; start < items.length; start += BATCH_SIZE) {
      let requests = items.slice(start, start + BATCH_SIZE).map(Item => ({ PutRequest: { Item } }));
      while (requests.length > 0) {
        const reply = await this.call("BatchWriteItem", { RequestItems: { [table]: requests } });
        requests = reply.UnprocessedItems?.[table] ?? [];
        if (requests.length > 0) await sleep(100);
      }
    }
  }

  async items(table: string): Promise<WireItem[]> {
    const pages: WireItem[][] = [];
    let cursor: WireItem | undefined;
    do {
      const page = await this.call("Scan", { TableName: table, ConsistentRead: true, ExclusiveStartKey: cursor });
      pages.push(page.Items);
      cursor = page.LastEvaluatedKey;
    } while (cursor);
    return pages.flat();
  }
}

function keySchema(keys: KeyTypes): object[] {
  return Object.keys(keys).map((name, position) => ({ AttributeName: name, KeyType: position ? "RANGE" : "HASH" }));
}

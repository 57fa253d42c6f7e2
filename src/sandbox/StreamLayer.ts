import { canonicalItem } from "./canonicalItem.ts";
import type { DynamoDbReply, SendToDynamoDb, WireItem } from "./SandboxTables.ts";

const SHARD_ID = "shardId-00000000000000000001-00000000";
const FIRST_SEQUENCE_NUMBER = 10n ** 24n;
const PAGE_SIZE = 100;
const StreamViewType = "NEW_AND_OLD_IMAGES";

interface Write {
  readonly TableName?: string;
  readonly Item?: WireItem;
  readonly Key?: WireItem;
}

interface Request extends Write {
  readonly RequestItems?: Record<string, { PutRequest?: Write; DeleteRequest?: Write }[]>;
  readonly StreamArn?: string;
  readonly ShardIteratorType?: string;
  readonly SequenceNumber?: string;
  readonly ShardIterator?: string;
  readonly Limit?: number;
}

interface Stream {
  readonly table: string;
  readonly arn: string;
  readonly keyNames: readonly string[];
  readonly changes: object[];
}

/** Gives every table a stream of one shard, with new and old images. Writes must come one at a time. */
export class StreamLayer {
  readonly #send: SendToDynamoDb;
  readonly #streams = new Map<string | undefined, Stream>();

  constructor(send: SendToDynamoDb) {
    this.#send = send;
  }

  /** What it must see besides the writes. */
  static handles(operation: string): boolean {
    return /^((Create|Describe)Table|DescribeStream|GetShardIterator|GetRecords)$/.test(operation);
  }

  async answer(operation: string, input: Request): Promise<DynamoDbReply> {
    if (operation === "DescribeStream" || operation === "GetShardIterator" || operation === "GetRecords") {
      return this.#read(operation, input);
    }
    if (/^(Put|Update|Delete|BatchWrite)Item$/.test(operation)) return this.#write(operation, input);

    const reply = await this.#send(operation, input);
    if (reply.status !== 200) return reply;
    if (operation === "CreateTable") this.#open(reply.body.TableDescription);
    if (operation === "DescribeTable") {
      reply.body.Table.LatestStreamArn = this.#streams.get(input.TableName)?.arn;
      reply.body.Table.StreamSpecification = { StreamEnabled: true, StreamViewType };
    }
    return reply;
  }

  #open(table: { TableName: string; TableArn: string; KeySchema: { AttributeName: string }[] }): void {
    this.#streams.set(table.TableName, {
      table: table.TableName,
      arn: `${table.TableArn}/stream/${new Date().toISOString().slice(0, -1)}`,
      keyNames: table.KeySchema.map(key => key.AttributeName),
      changes: [],
    });
  }

  async #write(operation: string, input: Request): Promise<DynamoDbReply> {
    const touched = writesIn(input).flatMap(({ TableName, Item, Key }) => {
      const stream = this.#streams.get(TableName);
      const item = Item ?? Key ?? {};
      return stream ? [{ stream, key: Object.fromEntries(stream.keyNames.map(name => [name, item[name]])) }] : [];
    });
    const readAll = (): Promise<(WireItem | undefined)[]> =>
      Promise.all(
        touched.map(async ({ stream, key }) => {
          return (await this.#send("GetItem", { TableName: stream.table, Key: key })).body.Item;
        }),
      );
    const before = await readAll();
    const reply = await this.#send(operation, input);
    const after = await readAll();
    touched.forEach(({ stream, key }, n) => record(stream, key, before[n], after[n]));
    return reply;
  }

  #read(operation: string, input: Request): DynamoDbReply {
    const [arn, position] = input.ShardIterator?.split("|") ?? [input.StreamArn];
    const stream = [...this.#streams.values()].find(one => one.arn === arn);
    if (!stream) return { status: 400, body: { __type: "ResourceNotFoundException", message: "No such stream" } };

    if (operation === "DescribeStream") {
      const SequenceNumberRange = { StartingSequenceNumber: `${FIRST_SEQUENCE_NUMBER}` };
      const Shards = [{ ShardId: SHARD_ID, SequenceNumberRange }];
      return ok({ StreamDescription: { StreamArn: arn, StreamStatus: "ENABLED", StreamViewType, Shards } });
    }
    if (operation === "GetShardIterator") return ok({ ShardIterator: `${arn}|${startOf(stream, input)}` });
    const from = Number(position);
    const Records = stream.changes.slice(from, from + Math.min(input.Limit ?? PAGE_SIZE, PAGE_SIZE));
    return ok({ Records, NextShardIterator: `${arn}|${from + Records.length}` });
  }
}

const ok = (body: object): DynamoDbReply => ({ status: 200, body });

function writesIn(input: Request): Write[] {
  if (!input.RequestItems) return [input];
  return Object.entries(input.RequestItems).flatMap(([TableName, requests]) =>
    requests.map(request => ({ TableName, ...request.PutRequest, ...request.DeleteRequest })),
  );
}

function record({ changes }: Stream, Keys: WireItem, OldImage?: WireItem, NewImage?: WireItem): void {
  if (canonicalItem(OldImage ?? {}) === canonicalItem(NewImage ?? {})) return;
  let eventName = OldImage ? "MODIFY" : "INSERT";
  if (!NewImage) eventName = "REMOVE";
  const SequenceNumber = `${FIRST_SEQUENCE_NUMBER + BigInt(changes.length)}`;
  const ApproximateCreationDateTime = Math.floor(Date.now() / 1000);
  changes.push({
    eventName,
    dynamodb: { ApproximateCreationDateTime, Keys, NewImage, OldImage, SequenceNumber, StreamViewType },
  });
}

function startOf({ changes }: Stream, { ShardIteratorType: type, SequenceNumber }: Request): number {
  if (type === "LATEST") return changes.length;
  if (!SequenceNumber) return 0;
  return Number(BigInt(SequenceNumber) - FIRST_SEQUENCE_NUMBER) + (type === "AFTER_SEQUENCE_NUMBER" ? 1 : 0);
}

import { createHash } from "node:crypto";
import { canonicalItem } from "../../src/sandbox/canonicalItem.ts";
import { awsError } from "./dynamodb.js";

const OPERATIONS = ["DescribeTable", "DescribeStream", "GetShardIterator", "GetRecords"];
const HASHES = 2 ** 32;

/**
 * Gives a table of a `startDynamoDb()` server a stream, which records what is written through `put` and `remove`.
 * See README.md.
 */
export function addStream(db, table = "source", options = {}) {
  let shards = [];
  let shardCount = 0;
  let streamCount = 0;
  let epoch = 0;
  let keyNames;
  let writing = Promise.resolve();
  let rule;

  const stream = {
    viewType: "NEW_AND_OLD_IMAGES",
    pageSize: 1000,
    shardsPerPage: 100,
    emptyReplies: 0,
    clockOffsetMs: 0,
    stampOffsetMs: 0,
    holds: () => false,
    ...options,
    status: "ENABLED",
    arn: undefined,
    recorded: 0,
    fired: { expired: 0, trimmed: 0, empty: 0, held: 0, pagedLists: 0 },

    put: item => write("PutItem", { Item: item }, item, item),
    remove: key => write("DeleteItem", {}, key, undefined),

    /** Adds a change to the stream alone. */
    record(Keys, before, after) {
      const shard = stream.shardOf(Keys);
      const dynamodb = {
        ApproximateCreationDateTime: Math.floor((Date.now() + stream.clockOffsetMs + stream.stampOffsetMs) / 1000),
        Keys,
        NewImage: stream.viewType.startsWith("NEW") ? after : undefined,
        OldImage: stream.viewType.includes("OLD") ? before : undefined,
        SequenceNumber: `${shard.first + BigInt(shard.trimmed + shard.records.length)}`,
        StreamViewType: stream.viewType,
      };
      stream.recorded++;
      const put = before ? "MODIFY" : "INSERT";
      shard.records.push({ eventName: after ? put : "REMOVE", dynamodb });
    },

    openShards: () => shards.filter(shard => !shard.closed),
    shardOf(item) {
      const hash = createHash("md5")
        .update(JSON.stringify(item[keyNames?.[0] ?? "PK"]))
        .digest()
        .readUInt32BE();
      return shards.find(shard => !shard.closed && shard.from <= hash && hash < shard.to);
    },
    /** Closes a shard, and shares its keys out among new ones. */
    split(shard = stream.openShards()[0], children = 2) {
      shard.closed = true;
      open(children, shard);
    },
    rollOver: () => stream.openShards().forEach(shard => stream.split(shard, 1)),
    expireIterators: () => void epoch++,
    /** Drops all changes so far but each open shard's last `keep`, and the shards that are closed. */
    trim(keep = 0) {
      shards = stream.openShards();
      for (const shard of shards) shard.trimmed += shard.records.splice(0, shard.records.length - keep).length;
    },
    disable() {
      stream.status = "DISABLED";
      for (const shard of shards) shard.closed = true;
    },
    enable() {
      stream.status = "ENABLED";
      stream.arn = `arn:aws:dynamodb:us-east-1:000000000000:table/${table}/stream/2026-01-01T00:00:0${streamCount++}.000`;
      shards = [];
      open(options.shards ?? 1);
    },
    /** Like the server's `intercept`, but ahead of the stream's own answers. */
    intercept(...args) {
      const added = db.intercept(...args);
      listen();
      return added;
    },
  };

  function open(count, parent = { from: 0, to: HASHES }) {
    const bound = n => parent.from + Math.floor(((parent.to - parent.from) * n) / count);
    for (let n = 0; n < count; n++) {
      const id = `shardId-${String(++shardCount).padStart(20, "0")}-0a1b2c3d`;
      const first = 10n ** 24n + BigInt(shardCount) * 10n ** 12n;
      shards.push({ id, parent: parent.id, from: bound(n), to: bound(n + 1), first, trimmed: 0, records: [] });
    }
  }

  /** One at a time, so that the stream's order is the table's. */
  function write(operation, input, item, after) {
    return (writing = writing.then(async () => {
      keyNames ??= (await db.call("DescribeTable", { TableName: table })).Table.KeySchema.map(one => one.AttributeName);
      const Key = Object.fromEntries(keyNames.map(name => [name, item[name]]));
      const request = { TableName: table, ReturnValues: "ALL_OLD", ...(after ? input : { Key }) };
      const { Attributes: before } = await db.call(operation, request);
      const isSame = before && after ? canonicalItem(before) === canonicalItem(after) : before === after;
      if (!isSame && stream.status === "ENABLED") stream.record(Key, before, after);
    }));
  }

  const ok = body => ({
    status: 200,
    headers: { date: new Date(Date.now() + stream.clockOffsetMs).toUTCString() },
    body,
  });
  const refuse = (fault, name) => (stream.fired[fault]++, awsError(name));
  const iterator = (shard, at, empties) => JSON.stringify([shard.id, at, empties, epoch]);

  const answers = {
    async DescribeTable({ TableName }, forward) {
      const reply = await forward();
      if (TableName !== table || reply.status !== 200) return reply;
      const StreamSpecification = { StreamEnabled: true, StreamViewType: stream.viewType };
      const described = { LatestStreamArn: stream.arn, ...(stream.status !== "DISABLED" && { StreamSpecification }) };
      return ok({ Table: { ...reply.body.Table, ...described } });
    },

    DescribeStream({ StreamArn, ExclusiveStartShardId = "" }) {
      if (StreamArn !== stream.arn) return ok({ StreamDescription: { StreamStatus: "DISABLED", Shards: [] } });
      const rest = shards.filter(shard => shard.id > ExclusiveStartShardId);
      const Shards = rest.slice(0, stream.shardsPerPage).map(({ id, parent, first, closed, trimmed, records }) => ({
        ShardId: id,
        ParentShardId: parent,
        SequenceNumberRange: {
          StartingSequenceNumber: `${first}`,
          EndingSequenceNumber: closed ? `${first + BigInt(trimmed + records.length)}` : undefined,
        },
      }));
      const LastEvaluatedShardId = rest.length > Shards.length ? Shards.at(-1).ShardId : undefined;
      if (LastEvaluatedShardId) stream.fired.pagedLists++;
      return ok({ StreamDescription: { StreamArn, StreamStatus: stream.status, Shards, LastEvaluatedShardId } });
    },

    GetShardIterator({ ShardId, ShardIteratorType, SequenceNumber = "0" }) {
      const shard = shards.find(({ id }) => id === ShardId);
      if (!shard) return refuse("trimmed", "ResourceNotFoundException");
      const numbered = Number(BigInt(SequenceNumber) - shard.first);
      const at = {
        TRIM_HORIZON: shard.trimmed,
        LATEST: shard.trimmed + shard.records.length,
        AT_SEQUENCE_NUMBER: numbered,
        AFTER_SEQUENCE_NUMBER: numbered + 1,
      }[ShardIteratorType];
      if (at < shard.trimmed) return refuse("trimmed", "TrimmedDataAccessException");
      return ok({ ShardIterator: iterator(shard, at, 0) });
    },

    GetRecords({ ShardIterator, Limit = 1000 }) {
      const [id, at, empties, issued] = JSON.parse(ShardIterator);
      const shard = shards.find(one => one.id === id);
      if (!shard) return refuse("trimmed", "ResourceNotFoundException");
      if (issued !== epoch) return refuse("expired", "ExpiredIteratorException");
      if (at < shard.trimmed) return refuse("trimmed", "TrimmedDataAccessException");
      const from = at - shard.trimmed;
      const isHeld = stream.holds(shard);
      if (from < shard.records.length && (isHeld || empties < stream.emptyReplies)) {
        stream.fired[isHeld ? "held" : "empty"]++;
        return ok({ Records: [], NextShardIterator: iterator(shard, at, empties + 1) });
      }
      const Records = shard.records.slice(from, from + Math.min(Limit, stream.pageSize));
      const hasEnded = shard.closed && from + Records.length === shard.records.length;
      return ok({ Records, NextShardIterator: hasEnded ? undefined : iterator(shard, at + Records.length, 0) });
    },
  };

  function listen() {
    rule?.remove();
    rule = db.intercept(OPERATIONS, ({ operation, input, forward }) => answers[operation](input, forward));
  }

  stream.enable();
  listen();
  return stream;
}

import { createHash } from "node:crypto";
import { awsError } from "./dynamodb.js";

/** Which of `count` partitions holds the item, by the hash that dynalite scans in. */
export function partitionOf({ PK }, count) {
  const hash = createHash("md5").update("Outliers").update(PK.S).digest();
  return Math.floor((hash.readUInt16BE(0) * count) / 2 ** 16);
}

/**
 * Makes a server refuse the puts for which `refuses(item)` holds, as hot partitions do. `batches` has each request's
 * items, and `fired` counts the items refused.
 */
export function throttleItems(server, refuses) {
  const throttle = { fired: 0, batches: [] };
  const { remove } = server.intercept("BatchWriteItem", async ({ input, forward }) => {
    const [[table, puts]] = Object.entries(input.RequestItems);
    throttle.batches.push(puts.map(put => put.PutRequest.Item));
    const refused = puts.filter(put => refuses(put.PutRequest.Item));
    throttle.fired += refused.length;
    if (refused.length === 0) return undefined;
    if (refused.length === puts.length) {
      const resource = `arn:aws:dynamodb:us-east-1:000000000000:table/${table}`;
      const ThrottlingReasons = [{ reason: "TableWriteKeyRangeThroughputExceeded", resource }];
      return awsError("ProvisionedThroughputExceededException", { ThrottlingReasons });
    }
    const reply = await forward({ ...input, RequestItems: { [table]: puts.filter(put => !refused.includes(put)) } });
    if (reply.status === 200) reply.body.UnprocessedItems = { [table]: refused };
    return reply;
  });
  return Object.assign(throttle, { remove });
}

/** Adds to what DescribeTable says of a server's tables, such as a size or a capacity. */
export function describeAs(server, members) {
  return server.intercept("DescribeTable", async ({ forward }) => {
    const reply = await forward();
    if (reply.body.Table) Object.assign(reply.body.Table, members);
    return reply;
  });
}

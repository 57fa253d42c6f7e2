// Simulated partitions: a token bucket for each range of the key's hash, charged item by item.

/** A partition saves up this long's units. DynamoDB does not say how long, so it is kept short. */
const DEPTH_SECONDS = 0.25;

/** Spreads the numbers of partition keys evenly, with no regard to their order in the scan. */
function otherHash(key) {
  const mixed = Math.imul(key ^ (key >>> 16), 0x45d9f3b);
  return (Math.imul(mixed ^ (mixed >>> 16), 0x45d9f3b) >>> 0) / 2 ** 32;
}

/**
 * A target for `records` items, numbered in the source's scan order, of which each `collection` share a partition key.
 * With `hash: "same"` it orders keys as the source does, as two DynamoDB tables seem to.
 */
export function createPartitions({
  records,
  unitsPerItem,
  count,
  collection = 1,
  hash = "same",
  partitionUnits = 1000,
}) {
  const depth = Math.max(unitsPerItem, DEPTH_SECONDS * partitionUnits);
  const buckets = Array.from({ length: count }, () => ({ units: 0, at: performance.now() }));
  const partitions = {
    unitsPerSecond: count * partitionUnits,
    recordsPerSecond: (count * partitionUnits) / unitsPerItem,
    accepted: 0,
    refused: 0,
    /** Whether item `n` is written now. */
    admit(n) {
      const key = Math.floor(n / collection);
      const place = hash === "same" ? (key * collection) / records : otherHash(key);
      const bucket = buckets[Math.floor(place * count)];
      const now = performance.now();
      bucket.units = Math.min(depth, bucket.units + ((now - bucket.at) * partitionUnits) / 1000);
      bucket.at = now;
      partitions.firstWriteAt ??= now;
      const fits = bucket.units >= unitsPerItem;
      if (fits) bucket.units -= unitsPerItem;
      partitions[fits ? "accepted" : "refused"]++;
      return fits;
    },
  };
  return partitions;
}

export const HOT_PARTITION = JSON.stringify({
  __type: "com.amazonaws.dynamodb.v20120810#ProvisionedThroughputExceededException",
  message: "A partition is at its limit.",
  ThrottlingReasons: [
    {
      reason: "TableWriteKeyRangeThroughputExceeded",
      resource: "arn:aws:dynamodb:us-east-1:000000000000:table/target",
    },
  ],
});

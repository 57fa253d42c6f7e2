// What both scripted peers write with: one batch, and its unprocessed items again after a jittered backoff.
import { setTimeout as sleep } from "node:timers/promises";
import { BatchWriteCommand } from "@aws-sdk/lib-dynamodb";

export async function writeBatch(client, items) {
  let target = items.map(Item => ({ PutRequest: { Item } }));
  for (let streak = 0; ;) {
    const reply = await client.send(new BatchWriteCommand({ RequestItems: { target } })).catch(error => {
      if (error.name !== "ProvisionedThroughputExceededException") throw error;
      return { UnprocessedItems: { target } };
    });
    const left = reply.UnprocessedItems?.target ?? [];
    if (left.length === 0) return;
    streak = left.length < target.length ? 0 : streak + 1;
    target = left;
    await sleep(Math.min(1000, 50 * 2 ** streak) * (0.5 + Math.random()));
  }
}

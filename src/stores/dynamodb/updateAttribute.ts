import { hasCode, UserError } from "../../support/errors.ts";
import type { PlainItem } from "../../values/codec.ts";
import { differences } from "../../values/differences.ts";
import { toItem } from "../../values/lazyRecord.ts";
import type { RateGate } from "../aws/RateGate.ts";
import { unitsIn, type ConsumedCapacity } from "./replies.ts";
import type { Table } from "./Table.ts";

export interface UpdateRequest {
  readonly key: PlainItem;
  /** Attribute names from the top of the item, such as `["data", "live"]`. All but the last must exist. */
  readonly path: readonly string[];
  readonly value: unknown;
  /** A top-level attribute, and the value that it must have. */
  readonly condition: { readonly attribute: string; readonly equals: unknown };
}

export type UpdateResult = "written" | "condition-failed";

export function checkUpdate({ key, path, value, condition }: UpdateRequest): void {
  const isName = (name: unknown): boolean => typeof name === "string" && name !== "";
  const hasPath = Array.isArray(path) && path.length > 0 && path.every(isName);
  if (key && hasPath && value !== undefined && isName(condition?.attribute) && condition.equals !== undefined) return;
  throw new UserError(
    "updateAttribute needs { key, path, value, condition: { attribute, equals } }, with path as a list of names.",
  );
}

/** An item that does not exist fails the condition, so none is created. */
export async function updateAttribute(table: Table, request: UpdateRequest, gate: RateGate): Promise<UpdateResult> {
  const { key, path, value, condition } = request;
  const names = Object.fromEntries(path.map((name, n) => [`#p${n}`, name]));
  // The cost depends on the item's size, so all but the first unit is paid afterwards.
  await gate.take("write", 1);
  try {
    const reply = await table.call<{ ConsumedCapacity?: ConsumedCapacity }>("UpdateItem", {
      Key: toItem(key).typed(),
      UpdateExpression: `SET ${Object.keys(names).join(".")} = :value`,
      ConditionExpression: "#condition = :expected",
      ExpressionAttributeNames: { ...names, "#condition": condition.attribute },
      ExpressionAttributeValues: toItem({ ":value": value, ":expected": condition.equals }).typed(),
      ReturnConsumedCapacity: "TOTAL",
    });
    await gate.take("write", Math.max(0, (unitsIn(reply.ConsumedCapacity) ?? 1) - 1));
    return "written";
  } catch (error) {
    if (hasCode(error, "ConditionalCheckFailedException")) return "condition-failed";
    throw error;
  }
}

/** What `updateAttribute` would give, found by reading. */
export async function previewUpdate(table: Table, { key, condition }: UpdateRequest): Promise<UpdateResult> {
  const [item] = (await table.getAll([(await table.keySchema()).keyOf(toItem(key))])).values();
  const holds = item && differences(item.get(condition.attribute), condition.equals).next().done;
  return holds ? "written" : "condition-failed";
}

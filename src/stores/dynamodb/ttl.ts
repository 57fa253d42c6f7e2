import type { AccessCheck } from "../../pipeline/AccessCheck.ts";
import type { Item } from "../../values/Item.ts";
import type { Table } from "./Table.ts";
import { ttlAttributeIn } from "./tableDefinition.ts";

/** DynamoDB takes an older time for a mistake, and keeps the item. */
const MAX_AGE_SECONDS = 5 * 365 * 86_400;

/** Whether a table that expires items by `attribute` may delete this one at any moment. */
export function isPastTtl(item: Item, attribute: string, nowMs: number): boolean {
  const index = item.names.indexOf(attribute);
  const age = nowMs / 1000 - Number(index < 0 ? undefined : item.typedAt(index).N);
  return age > 0 && age <= MAX_AGE_SECONDS;
}

/** A warning if the table's TTL cannot be read. No run depends on it. Call it once the table is known to be there. */
export async function checkTtl(table: Table): Promise<AccessCheck.Entry[]> {
  const { problem } = await table.describeTtl();
  if (problem === undefined) return [];
  const { side } = table.wire.options;
  const loss = side === "source" ? "a new table or an export gets no TTL" : "verify goes by the source's TTL";
  const hint = `The run goes on, but ${loss}. It takes dynamodb:DescribeTimeToLive, which only the table's own account can call.`;
  return [{ label: `TTL of the ${side} table: ${table.name}`, status: "unknown", cause: problem, hint }];
}

/** A warning if the source expires items and the target does not, as after a run that created it and was abandoned. */
export async function compareTtl(source: object | undefined, target: Table): Promise<AccessCheck.Entry[]> {
  const attribute = ttlAttributeIn(source ?? {});
  if (attribute === undefined) return [];
  const described = await target.describeTtl();
  if (described.problem !== undefined || ttlAttributeIn(described)) return checkTtl(target);
  const cause = `The source expires items by ${attribute}, and the target does not.`;
  const hint = `A run that created the table turns TTL on when it finishes. Otherwise, if you want it:\n${ttlCommand(target, attribute)}`;
  return [{ label: `TTL of the target table: ${target.name}`, status: "unknown", cause, hint }];
}

export function ttlCommand(table: Table, attribute: string): string {
  const specification = JSON.stringify({ Enabled: true, AttributeName: attribute }).replaceAll("'", "'\\''");
  return `aws dynamodb update-time-to-live --region ${table.wire.options.region} --table-name ${table.name} --time-to-live-specification '${specification}'`;
}

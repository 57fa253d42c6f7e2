import type { Table } from "../stores/dynamodb/Table.ts";
import { ROOT_TENANT } from "./records.ts";

/**
 * The major version of the Webiny whose primary table this is, or null for any other table. Every project has a root
 * tenant, and only v6 gives its records a `GSI_TENANT`. Rejects when the table cannot be read.
 */
export async function webinyVersionOf(table: Table): Promise<5 | 6 | null> {
  const { KeySchema = [], AttributeDefinitions = [] } = await table.describe({ quickly: true });
  const isText = (name: string) =>
    AttributeDefinitions.some(one => one.AttributeName === name && one.AttributeType === "S");
  const keys = KeySchema.map(({ AttributeName }) => AttributeName);
  if (keys.join() !== "PK,SK" || !keys.every(isText)) return null;

  const { items } = await table.page("Query", {
    KeyConditionExpression: "PK = :pk AND SK = :sk",
    ExpressionAttributeValues: { ":pk": { S: `T#${ROOT_TENANT}` }, ":sk": { S: "A" } },
  });
  const [root] = items;
  if (root?.get("GSI1_PK") !== "TENANTS") return null;
  return root.get("GSI_TENANT") === undefined ? 5 : 6;
}

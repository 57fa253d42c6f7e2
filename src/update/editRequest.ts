// Names and values reach DynamoDB only through placeholders, so no data can become part of an expression.
import { randomUUID } from "node:crypto";
import type { KeySchema } from "../stores/dynamodb/KeySchema.ts";
import { quoted } from "../values/codec.ts";
import { textOf } from "./attributes.ts";
import type { Change } from "./Edit.ts";

/** With the `AND`s between them, these are within an expression's 300 operators. */
const MAX_COMPARISONS = 150;
const MAX_EXPRESSION_BYTES = 4096;
/** So many written attributes always fit in a condition. */
const SURELY_GUARDED = 120;
const MAX_TRANSACTION_ITEMS = 100;
const OPERATIONS = { Put: "PutItem", Update: "UpdateItem", Delete: "DeleteItem" };

export interface EditRequest {
  readonly operation: string;
  readonly body: Buffer;
}

interface Action {
  readonly kind: keyof typeof OPERATIONS | "ConditionCheck";
  /** The members of its JSON object. */
  readonly members: string;
}

export function requestFor(tableName: string, schema: KeySchema, changes: readonly Change[]): EditRequest {
  if (changes.length > MAX_TRANSACTION_ITEMS) {
    throw new Error(
      `A record's writes are one transaction, which takes at most ${MAX_TRANSACTION_ITEMS} items. Put fewer.`,
    );
  }
  const actions = changes.map(change => actionFor(tableName, schema, change));
  const request = (operation: string, members: string): EditRequest => ({
    operation,
    body: Buffer.from(`{${members},"ReturnConsumedCapacity":"TOTAL"}`),
  });
  const [{ kind, members }] = actions;
  if (actions.length === 1 && kind !== "ConditionCheck") {
    return request(OPERATIONS[kind], kind === "Delete" ? `${members},"ReturnValues":"ALL_OLD"` : members);
  }
  const items = actions.map(action => `{"${action.kind}":{${action.members}}}`);
  return request("TransactWriteItems", `"TransactItems":[${items.join()}],"ClientRequestToken":"${randomUUID()}"`);
}

function actionFor(tableName: string, schema: KeySchema, change: Change): Action {
  const { key, before, after, written } = change;
  const placeholders = new Placeholders();
  const condition = conditionOf(change, schema, placeholders);
  const action = (kind: Action["kind"], members: string): Action => ({
    kind,
    members: `"TableName":${quoted(tableName)},${members},"ConditionExpression":"${condition}",${placeholders}`,
  });
  if (!before) return action("Put", `"Item":${textOf(after!)}`);
  if (!after) return action("Delete", `"Key":${key}`);
  if (written.length === 0) return action("ConditionCheck", `"Key":${key}`);

  const set = written.filter(name => after.has(name));
  const assignments = set.map(name => `${placeholders.name(name)}=${placeholders.value(after.get(name)!)}`);
  const removals = written.filter(name => !after.has(name)).map(name => placeholders.name(name));
  const clauses = Object.entries({ SET: assignments, REMOVE: removals }).filter(([, parts]) => parts.length > 0);
  const update = clauses.map(([verb, parts]) => `${verb} ${parts.join()}`).join(" ");
  return action("Update", `"Key":${key},"UpdateExpression":"${update}"`);
}

function conditionOf({ before, written, guard }: Change, schema: KeySchema, placeholders: Placeholders): string {
  const partitionKey = placeholders.name(schema.names[0]);
  if (!before) return `attribute_not_exists(${partitionKey})`;
  const names = [...new Set([...(guard?.names ?? []), ...written])].filter(name => !schema.names.includes(name));
  const comparisons = names.map(name =>
    before.has(name)
      ? `${placeholders.name(name)}=${placeholders.value(before.get(name)!)}`
      : `attribute_not_exists(${placeholders.name(name)})`,
  );
  const condition = [`attribute_exists(${partitionKey})`, ...comparisons].join(" AND ");
  if (names.length < MAX_COMPARISONS && condition.length <= MAX_EXPRESSION_BYTES) return condition;
  const remedy =
    written.length <= SURELY_GUARDED
      ? "Pass --version-attribute, or list those that matter in --guard (which a changed key does not heed)."
      : "Change fewer in one run.";
  throw new Error(
    `The item has too many attributes for one condition to guard. ${remedy}\nIt would guard ${names.length}.`,
  );
}

class Placeholders {
  readonly #names = new Map<string, string>();
  readonly #values: string[] = [];

  name(name: string): string {
    if (!this.#names.has(name)) this.#names.set(name, `#${this.#names.size.toString(36)}`);
    return this.#names.get(name)!;
  }

  value(typed: string): string {
    const placeholder = `:${this.#values.length.toString(36)}`;
    this.#values.push(`"${placeholder}":${typed}`);
    return placeholder;
  }

  toString(): string {
    const names = [...this.#names].map(([name, placeholder]) => `"${placeholder}":${quoted(name)}`);
    const values = this.#values.length > 0 ? `,"ExpressionAttributeValues":{${this.#values.join()}}` : "";
    return `"ExpressionAttributeNames":{${names.join()}}${values}`;
  }
}

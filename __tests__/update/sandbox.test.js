import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { SandboxTables, sendUnsigned } from "../../src/sandbox/SandboxTables.ts";
import { startSandboxDynamoDb } from "../../src/sandbox/servers.ts";

const TableName = "things";
const key = id => ({ id: { S: id } });
const stored = {
  ...key("a"),
  map: { M: { n: { N: "1" }, set: { SS: ["x", "y"] } } },
  list: { L: [{ N: "1" }, { N: "2" }] },
};
let server, send, tables;

beforeAll(async () => {
  server = await startSandboxDynamoDb();
  send = sendUnsigned(server.url);
  tables = new SandboxTables(server.send);
  await tables.createTable(TableName, { id: "S" }, { byRank: { rank: "N" } });
});
beforeEach(async () => {
  await tables.call("DeleteItem", { TableName, Key: key("b") });
  await tables.put(TableName, [stored]);
});
afterAll(() => server.stop());

const equals = (name, value) => ({
  TableName,
  Key: key("a"),
  ConditionExpression: "#n = :v",
  ExpressionAttributeNames: { "#n": name },
  ExpressionAttributeValues: { ":v": value },
});
const put = Item => ({ Put: { TableName, Item, ConditionExpression: "attribute_not_exists(id)" } });
const errorOf = ({ body }) => body.__type?.split("#")[1];

test("maps and sets are equal in any order, lists in order, and numbers by value", async () => {
  const reversed = {
    ...equals("list", { L: [{ N: "2" }, { N: "1" }] }),
    ReturnValuesOnConditionCheckFailure: "ALL_OLD",
  };
  const refused = await send("DeleteItem", reversed);
  expect([errorOf(refused), refused.body.Item]).toEqual(["ConditionalCheckFailedException", stored]);
  expect(errorOf(await send("DeleteItem", equals("absent", { NULL: true })))).toBe("ConditionalCheckFailedException");

  await send("DeleteItem", equals("map", { M: { set: { SS: ["y", "x"] }, n: { N: "1.0" } } }));
  expect(await tables.items(TableName)).toEqual([]);
});

test("an overlong condition and an unused placeholder are refused", async () => {
  const write = equals("list", stored.list);
  const long = { ...write, ConditionExpression: `#n = :v${" ".repeat(4096)}` };
  const unused = { ...write, ExpressionAttributeNames: { "#n": "list", "#m": "map" } };
  for (const input of [long, unused]) expect(errorOf(await send("DeleteItem", input))).toBe("ValidationException");
});

test("a transaction applies all or nothing, and once for a token", async () => {
  const transact = (TransactItems, ClientRequestToken) =>
    send("TransactWriteItems", { TransactItems, ClientRequestToken });
  const codesOf = ({ body }) => body.CancellationReasons.map(({ Code }) => Code);
  const remove = { Delete: equals("list", stored.list) };

  expect(codesOf(await transact([put(key("b")), put(key("a"))]))).toEqual(["None", "ConditionalCheckFailed"]);
  expect(codesOf(await transact([remove, put({ ...key("b"), rank: { S: "x" } })]))).toEqual([
    "None",
    "ValidationError",
  ]);
  expect(errorOf(await transact([remove, put(key("a"))]))).toBe("ValidationException");
  expect(await tables.items(TableName)).toEqual([stored]);

  for (let n = 0; n < 2; n++) expect((await transact([remove, put(key("b"))], "token")).status).toBe(200);
  expect(errorOf(await transact([remove], "token"))).toBe("IdempotentParameterMismatchException");
  expect(await tables.items(TableName)).toEqual([key("b")]);
});

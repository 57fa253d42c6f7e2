import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

const KEYED_BY_TABLE = ["RequestItems", "UnprocessedItems", "UnprocessedKeys", "Responses"];

/**
 * The backend for DDB_TRANSFER_TEST_ENDPOINT. It gives every table a unique prefix that the tests never see,
 * so they can reach no table but their own, and deletes those tables when it stops.
 */
export async function connectExternal(endpoint) {
  const send = await signedSender(endpoint);
  const prefix = `ddb-transfer-test-${randomBytes(6).toString("hex")}-`;
  const created = new Set();

  return {
    async send(operation, input) {
      const request = renameTables(input, name => prefix + name);
      if (operation === "CreateTable") created.add(request.TableName);
      // Tests read what they have only just written.
      if (/^(Scan|Query|GetItem)$/.test(operation) && !input.IndexName) request.ConsistentRead = true;
      const { status, body } = await send(operation, request);
      return { status, body: renameTables(body, name => name.replace(prefix, "")) };
    },
    stop: () => Promise.all([...created].map(table => deleteTable(send, table))),
  };
}

async function signedSender(endpoint) {
  const { default: aws4 } = await import("aws4");
  const region = process.env.AWS_REGION ?? "us-east-1";
  const isAws = endpoint === "aws";
  if (!isAws && !/^https?:\/\//.test(endpoint)) {
    throw new Error(`DDB_TRANSFER_TEST_ENDPOINT is "${endpoint}". Set it to an http(s) URL or to "aws".`);
  }
  const url = new URL(isAws ? `https://dynamodb.${region}.amazonaws.com` : endpoint);
  const credentials = isAws
    ? (await import("@aws-sdk/credential-providers")).fromNodeProviderChain()
    : async () => ({ accessKeyId: "test", secretAccessKey: "test" });

  return async (operation, input) => {
    const request = {
      service: "dynamodb",
      region,
      method: "POST",
      host: url.host,
      path: url.pathname,
      headers: { "Content-Type": "application/x-amz-json-1.0", "X-Amz-Target": `DynamoDB_20120810.${operation}` },
      body: JSON.stringify(input),
    };
    const { method, headers, body } = aws4.sign(request, await credentials());
    const reply = await fetch(url, { method, headers, body });
    return { status: reply.status, body: await reply.json() };
  };
}

function renameTables(message, rename) {
  const result = { ...message };
  if (result.TableName) result.TableName = rename(result.TableName);
  for (const field of ["Table", "TableDescription"]) {
    if (result[field]) result[field] = renameTables(result[field], rename);
  }
  for (const field of KEYED_BY_TABLE.filter(name => result[name])) {
    result[field] = Object.fromEntries(Object.entries(result[field]).map(([table, value]) => [rename(table), value]));
  }
  return result;
}

async function deleteTable(send, TableName) {
  for (let attempt = 0; attempt < 60; attempt++) {
    const { status, body } = await send("DeleteTable", { TableName });
    if (status === 200 || body.__type?.endsWith("ResourceNotFoundException")) return;
    await sleep(1000);
  }
  throw new Error(`Could not delete the test table ${TableName}. Delete it by hand.`);
}

import { SandboxTables, sendUnsigned } from "../../src/sandbox/SandboxTables.ts";
import { startSandboxDynamoDb } from "../../src/sandbox/servers.ts";
import { connectExternal } from "./external.js";
import { serve, Traffic } from "./http.js";

export { loseReply, RESET, STALL, STALL_BODY } from "./http.js";

const IS_WRITE = /^(BatchWrite|TransactWrite|Put|Update|Delete|Create|Tag|Untag)/;

export function awsError(name, { message = name, status = 400, ...fields } = {}) {
  return { status, body: { __type: `com.amazonaws.dynamodb.v20120810#${name}`, message, ...fields } };
}

/** A BatchWriteItem handler that applies all but the last `count` entries of a batch, and hands those back. */
export function unprocessed(count = 1) {
  return async ({ input, forward }) => {
    const [[table, entries], ...otherTables] = Object.entries(input.RequestItems);
    const applied = [[table, entries.slice(0, -count)], ...otherTables].filter(([, list]) => list.length > 0);
    const reply =
      applied.length > 0
        ? await forward({ ...input, RequestItems: Object.fromEntries(applied) })
        : { status: 200, body: {} };
    if (reply.status === 200) reply.body.UnprocessedItems = { [table]: entries.slice(-count) };
    return reply;
  };
}

/** A DynamoDB behind a proxy that counts calls and injects faults. Its own methods bypass the proxy. */
export async function startDynamoDb({ dynalite = false } = {}) {
  const external = dynalite ? undefined : process.env.DDB_TRANSFER_TEST_ENDPOINT;
  const backend = await (external ? connectExternal(external) : startEmbedded());
  const tables = new SandboxTables(backend.send);
  const traffic = new Traffic();
  let itemsScanned = 0;
  let stopped = false;

  const proxy = await serve(async (request, bytes) => {
    const operation = request.headers["x-amz-target"].split(".").at(-1);
    const input = JSON.parse(bytes.toString());
    const forward = (changed = input) =>
      backend.send(operation, changed).catch(error => {
        if (stopped) return awsError("ServiceUnavailable", { status: 503 });
        throw error;
      });
    const reply = await traffic.answer({ operation, input, forward, request });
    if (typeof reply === "symbol") return reply;
    if (operation === "Scan") itemsScanned += reply.body.Count ?? 0;
    const body = typeof reply.body === "string" ? reply.body : JSON.stringify(reply.body);
    return { ...reply, headers: { "content-type": "application/x-amz-json-1.0", ...reply.headers }, body };
  });

  return {
    url: proxy.url,
    call: (operation, input) => tables.call(operation, input),
    createTable: (table, keys, indexes) => tables.createTable(table, keys, indexes),
    items: table => tables.items(table),
    async put(table, items) {
      await tables.put(table, items);
      backend.noteSeeded?.(table, items);
    },
    intercept: (operations, handler, options) => traffic.intercept(operations, handler, options),
    calls: operation => traffic.count(name => !operation || name === operation),
    writeCalls: () => traffic.count(name => IS_WRITE.test(name)),
    itemsScanned: () => itemsScanned,
    openSockets: proxy.openSockets,
    async stop() {
      stopped = true;
      await proxy.stop().finally(backend.stop);
    },
  };
}

/** dynalite, plus what it lacks: TTL settings and DescribeTable's estimates. */
async function startEmbedded() {
  const server = await startSandboxDynamoDb();
  const send = sendUnsigned(server.url);
  const ttlAttributes = new Map();
  const estimates = new Map();

  return {
    stop: server.stop,
    noteSeeded(table, items) {
      const { ItemCount = 0, TableSizeBytes = 0 } = estimates.get(table) ?? {};
      const bytes = items.reduce((sum, item) => sum + JSON.stringify(item).length, 0);
      estimates.set(table, { ItemCount: ItemCount + items.length, TableSizeBytes: TableSizeBytes + bytes });
    },
    async send(operation, input) {
      const { TableName, TimeToLiveSpecification } = input;
      if (!operation.endsWith("TimeToLive")) {
        const reply = await send(operation, input);
        if (operation === "DescribeTable" && reply.body.Table)
          Object.assign(reply.body.Table, estimates.get(TableName));
        return reply;
      }
      const described = await send("DescribeTable", { TableName });
      if (described.status !== 200) return described;
      if (operation === "UpdateTimeToLive") {
        ttlAttributes.set(
          TableName,
          TimeToLiveSpecification.Enabled ? TimeToLiveSpecification.AttributeName : undefined,
        );
        return { status: 200, body: { TimeToLiveSpecification } };
      }
      const AttributeName = ttlAttributes.get(TableName);
      const TimeToLiveStatus = AttributeName ? "ENABLED" : "DISABLED";
      return { status: 200, body: { TimeToLiveDescription: { TimeToLiveStatus, AttributeName } } };
    },
  };
}

import assert from "node:assert/strict";
import { test } from "node:test";
import { runPreset } from "ddb-transfer/testing";
import example from "../presets/example.ts";

test("sessions are dropped, and the rest is stamped", async () => {
  const session = { PK: "SESSION#1", SK: "A", TYPE: "session" };
  const order = { PK: "ORDER#1", SK: "A", TYPE: "order" };

  const { written, dropped, failed } = await runPreset(example, [session, order]);

  assert.deepEqual(failed, []);
  assert.deepEqual(dropped, [{ record: session, outcome: "blackholed" }]);
  assert.deepEqual(written, [{ ...order, migratedAt: written[0].migratedAt }]);
  assert.match(written[0].migratedAt, /^\d{4}-/);
});

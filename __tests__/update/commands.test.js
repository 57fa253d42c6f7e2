import { expect, test } from "vitest";
import { STALL, createWorld, expectSameItems, plain, typed, until } from "../kit/index.js";
import { TO_CENTS, cents, item, liveTable } from "./runs.js";
import { ROOT_TENANT, companionRow, draft, entry, published, seedSystem } from "./webinySystem.js";
import { withOpenData } from "../../src/webiny/companion/CompanionRow.ts";

const keys = Array.from({ length: 20 }, (_, n) => `k${n}`);

test("an update asks, survives a real kill, and is undone from its id alone", async () => {
  const items = keys.map(PK => item(PK, { price: 2 }));
  const { world, db, stored } = await liveTable(items);
  world.write("change.ts", `export default ({ record }: any) => { ${TO_CENTS} };`);
  const update = ["update", "ddb:source", "--transform", "change.ts", "--endpoint", db.url, "--guard", "unit"];

  const unasked = await world.cli([...update, "--save-config", "saved.ts"]);
  expect([unasked.code, db.writeCalls()]).toEqual([1, 0]);
  expect(unasked.output).toMatch(/~ price: 2 → 200[^]*recovery is off[^]*Pass --yes/);

  const stall = db.intercept("UpdateItem", () => (db.calls("UpdateItem") > 8 ? STALL : undefined));
  const running = world.spawn(["update", "--config", "saved.ts", "--yes"]);
  await until("writes are held up", () => stall.fired > 0);
  running.kill();
  await running.done;
  stall.remove();
  const resumed = await world.cli(["update", "--resume", "--json"]);
  expect(resumed, resumed.output).toMatchObject({ code: 0, json: { command: "update", scanned: 20, failed: 0 } });
  expectSameItems(
    await stored(),
    keys.map(PK => cents(PK, 200)),
  );
  expect(resumed.output).toContain(`undo ${resumed.json.runId}`);

  const undone = await world.cli(["undo", resumed.json.runId, "--yes", "--json"]);
  expect(undone, undone.output).toMatchObject({ code: 0, json: { restored: 20, conflicts: 0 } });
  expectSameItems(await stored(), items);
});

test("a slow run that is interrupted leaves no write in doubt", async () => {
  const items = Array.from({ length: 100 }, (_, n) => item(`k${n}`));
  const { world, db, stored } = await liveTable(items);
  world.write("purge.ts", "export default ({ deleteRecord }: any) => deleteRecord();");
  world.configure({ pipeline: { segments: 1, ranges: 1 }, tuning: { ddb: { maxWriteUnits: 1 } } });
  const running = world.spawn(["update", "--config", "config.ts", "--transform", "purge.ts", "--yes", "--json"]);
  await until("items are deleted", () => db.calls("DeleteItem") > 1);
  running.kill("SIGINT");
  const { code, json } = await running.done;
  const deleted = items.length - (await stored()).length;
  world.configure({ pipeline: { segments: 1 } });

  const undone = (await world.cli(["undo", json.runId, "--yes", "--json"])).json;

  expect([code, deleted > 0]).toEqual([130, true]);
  expect(undone.restored).toBe(deleted);
  // A machine that stalls may leave the one under way.
  expect(undone.scanned).toBeLessThanOrEqual(deleted + 1);
  expectSameItems(await stored(), items);
  expect((await world.cli(["update", "--resume", json.runId])).stderr).toContain("taken back");
});

test("what cannot work is refused with the remedy", async () => {
  const { world, db } = await liveTable([item("a")]);
  world.preset("delete", `runner.register(pipeline("all").use(ctx => ctx.deleteRecord()).build());`);
  const refusals = {
    "update ddb:source": "--transform or --preset",
    "update rows.csv --preset copy-ddb": "update changes one table",
    "fleet update ddb:source --transform change.ts": "A fleet cannot",
    "fix-live --config config.ts --dry-run": "Pass --system",
  };
  for (const [line, message] of Object.entries(refusals)) {
    expect(await world.cli(line.split(" ")), line).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
  }
  await expect(world.transfer("fix-live")).rejects.toThrow("only the update command");
  expect((await world.transfer("delete")).errors.join()).toContain("works only under update");
  expect(db.writeCalls() + world.target.writeCalls()).toBe(0);
});

test("fix-live repairs both tables by the entry's rows, after a dry run", async () => {
  const v = version => ({ live: { version } });
  const system = (fixed, latestWhenUnpublished) => [
    ...entry("drafted", {
      L: draft(3, fixed({ live: {} })),
      P: published(2, fixed({})),
      "REV#0002": published(2, fixed(v(1))),
      "REV#0003": draft(3),
    }),
    ...entry("unpublished", { L: draft(1, latestWhenUnpublished) }),
    ...entry("never", { L: draft(1) }),
    ...entry("file", { L: draft(1, { ...v(1), modelId: "wbyFmFile" }) }),
    ...entry("no L", { P: published(1), "REV#0001": published(1) }),
    ...entry("no P", { L: published(1, v(1)) }),
    ...entry("bad version", { L: draft(2), P: published("1") }),
    ...entry("ahead", { L: published(2), P: published(1) }),
    ...entry("withdrawn", { L: draft(1), P: published(1) }),
  ];
  const primaryOnly = [
    ...entry("no revision", { L: published(1), P: published(1) }),
    ...entry("other revision", { L: published(1), P: published(1), "REV#0001": published(2) }),
  ];
  const [broken, mended] = [system(wrong => wrong, v(1)), system(() => v(2), { live: null })];
  const companions = rows => rows.filter(({ SK }) => SK.length === 1).map(companionRow);
  const world = await createWorld();
  await seedSystem(world, [...broken, ...primaryOnly]);
  await world.source.put("source", [typed({ ...ROOT_TENANT, GSI_TENANT: undefined })]);
  await world.target.createTable("target-os");
  await world.target.put("target-os", companions(broken).map(typed));
  const opensearch = { endpoint: world.s3.url, tableName: "target-os", service: "opensearch", indexPrefix: "" };
  const sides = { source: { opensearch: { tableName: "source-os" } }, target: { opensearch } };
  world.configure({ ...sides, pipeline: { segments: 1, transform: "./mask.ts" } });
  world.write("projects/shop/config.ts", world.read("config.ts"));
  const fixLive = (...args) => world.cli(["fix-live", "--project", "shop", "--yes", "--json", "--system", ...args]);

  expect((await fixLive("source", "--dry-run")).stderr).toContain("is of Webiny v5");
  expect((await fixLive("target", "--live")).stderr).toContain("needs a completed dry run");
  const { json: planned } = await fixLive("target", "--dry-run");
  expect([planned.tables.ddb.changed, planned.tables.os.changed, world.target.writeCalls()]).toEqual([4, 3, 0]);
  const { code, json } = await fixLive("target", "--live", "--concurrency", "2");

  expect(code).toBe(0);
  expectSameItems(await world.target.items("target"), [ROOT_TENANT, ...mended, ...primaryOnly].map(typed));
  const opened = rows => rows.map(withOpenData).map(typed);
  const stored = (await world.target.items("target-os")).map(plain);
  expectSameItems(opened(stored), opened(companions(mended)));
  expect(stored.every(({ data }) => data.compression === "gzip")).toBe(true);
  const report = world
    .read(`.transfer/${json.tables.ddb.runId}/fix-live-report.jsonl`)
    .trim()
    .split("\n")
    .map(line => JSON.parse(line));
  expect(report).toHaveLength(4 + 7);
  expect(new Set(report.filter(({ title }) => title.includes("skipped")).map(({ label }) => label)).size).toBe(7);
});

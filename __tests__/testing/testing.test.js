import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { SAMPLE_FILE_URL, sampleProject } from "../../src/webiny/sample/sampleProject.ts";

const require = createRequire(import.meta.url);
const [api, { runPreset, runTransformer }] = [require("../../dist/index.js"), require("../../dist/testing.js")];
const row = (PK, more) => ({ PK, SK: "A", ...more });

test("gives each record's fate, its writes and its copies", async () => {
  const records = [row("kept", { tags: new Set(["a"]) }), row("dropped"), row("thrown"), row("keyless")];
  const result = await runTransformer(
    [
      api.dropAttributes(["tags"]),
      ctx => {
        if (ctx.record.PK === "dropped") return ctx.blackhole();
        if (ctx.record.PK === "thrown") throw new Error("refused");
        if (ctx.record.PK === "keyless") return void delete ctx.record.SK;
        ctx.putRecord(row("extra", { raw: Buffer.from("x") }));
        ctx.copyFile("a.png", "b.png");
        ctx.account.note("Seen", "kept");
        ctx.logger.warn("look at %s", "this");
      },
    ],
    records,
  );
  expect(result).toEqual({
    written: [row("extra", { raw: expect.any(Uint8Array) }), row("kept")],
    elsewhere: {},
    copied: [{ from: "a.png", to: "b.png" }],
    dropped: [{ record: records[1], outcome: "blackholed" }],
    failed: [
      { record: records[2], cause: "refused" },
      { record: records[3], cause: expect.stringMatching(/has no SK/) },
    ],
    notes: expect.objectContaining({ Seen: { kept: 1 } }),
    warnings: ["look at this"],
  });
  expect(records[0].tags).toEqual(new Set(["a"]));
});

test("look-ups read the given records and files, and nothing else is reached", async () => {
  const options = {
    source: [row("user", { SK: "B" }), row("user", { name: "Ada" })],
    target: [row("old")],
    files: { note: "hello" },
  };
  const { written } = await runTransformer(
    async ({ record, querySourceRecord, queryTargetRecord, getFile }) => {
      record.name = (await querySourceRecord("user")).name;
      record.known = [await queryTargetRecord("old", "A"), await queryTargetRecord("order", "A")];
      record.note = [`${await getFile("note", { start: 1, end: 2 })}`, await getFile("constructor")];
    },
    [row("order")],
    options,
  );
  expect(written).toEqual([row("order", { name: "Ada", known: [row("old"), null], note: ["el", null] })]);

  const config = { target: { s3: { bucket: "target", endpoint: "http://127.0.0.1:9" } } };
  const reaching = runTransformer(ctx => ctx.container.resolve(api.TargetS3Client).head("target", "a"), [row("a")], {
    config,
  });
  await expect(reaching).rejects.toThrow(/makes no request to the target/);
});

test("takes a table's own key, and asks for one that it cannot guess", async () => {
  await expect(runTransformer(() => {}, [{ n: 1 }])).rejects.toThrow(/Name their key/);
  const rekey = ctx => ctx.replace({ id: `n${ctx.record.n}` });
  expect((await runTransformer(rekey, [{ n: 1 }], { key: { n: "N" }, targetKey: { id: "S" } })).written).toEqual([
    { id: "n1" },
  ]);
});

test("runs the built-in Webiny migration by name", async () => {
  const sample = sampleProject({ articles: 2, images: 1 });
  const files = Object.fromEntries(sample.files.map(({ key, body }) => [key, body]));
  const config = { fileUrls: { source: SAMPLE_FILE_URL, target: "https://v6.example.com/files/" } };

  const { written, copied, failed } = await runPreset("v5-to-v6-ddb", [...sample.primary()], { files, config });

  expect(failed).toEqual([]);
  expect(copied.map(({ from }) => from)).toContain(sample.files[0].key);
  const articles = written.filter(({ TYPE, data }) => TYPE === "cms.entry.l" && data.modelId === "article");
  expect(articles.map(({ data }) => data.values["file@cover"])).toEqual(
    Array(2).fill(expect.stringContaining("v6.example.com")),
  );
});

test("a deleted record is dropped, and its extra puts are written", async () => {
  const archive = ({ putRecord, deleteRecord }) => (putRecord(row("archived")), deleteRecord());
  const { written, dropped } = await runTransformer(archive, [row("a")]);
  expect({ written, dropped }).toEqual({
    written: [row("archived")],
    dropped: [{ record: row("a"), outcome: "deleted" }],
  });
});

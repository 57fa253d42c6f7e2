import { randomBytes } from "node:crypto";
import { expect, it } from "vitest";
import { gzipJson, gzipText } from "../../src/webiny/envelopes.ts";
import { paragraph, stateOf, textNode } from "../../src/webiny/richText/lexicalNodes.ts";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { createWorld } from "../kit/index.js";
import { noteAbout, PRESET, readTarget, seedProject } from "./project.js";

it("a damaged record fails alone, with its key and its cause, and nothing of it is written", async () => {
  const world = await createWorld();
  const cut = ({ value }) => ({ compression: "gzip", value: value.slice(0, 20) });
  const latest = (id, values) => v5.entry("post", id, values)[0];
  // Its state fits an item, but not beside its HTML.
  const huge = stateOf([paragraph([textNode(randomBytes(200_000).toString("base64"))])]);
  const records = [
    v5.model("post", [v5.field("rich-text", "body"), v5.field("long-text", "note")]),
    { ...v5.model("bad", []), fields: [{ id: "a", type: "object", settings: { fields: "none" } }] },
    v5.entry("bad", "of-bad-model", {})[0],
    latest("good", { "long-text@note": gzipText("fine") }),
    latest("rich", { "rich-text@body": cut(gzipJson(stateOf([]))) }),
    latest("packed", { "rich-text@body": { compression: "jsonpack", value: "REDACTED" } }),
    latest("long", { "long-text@note": cut(gzipText("some long text")) }),
    latest("huge", { "rich-text@body": gzipJson(huge) }),
    v5.file("gone", "gone.png", "image/png"),
    v5.file("keyless", "x", "text/plain", { "text@key": undefined })[0],
    v5.file("twin", "a.txt", "text/plain"),
    v5.file("twin", "b.txt", "text/plain", {}, { tenant: "acme", locale: "en-US" })[0],
  ];
  await seedProject(world, records, { files: { "a.txt": "a", "b.txt": "b" } });

  const summary = await world.run(2, PRESET);

  expect(Object.entries(summary.failedByCause).sort()).toEqual(
    [
      [/larger than DynamoDB's limit/, 1],
      [/^createMetadata: A different file in the tenant "root" has the same id/, 1],
      [/^createMetadata: The file does not exist/, 2],
      [/^createMetadata: The file entry has no id or no S3 key/, 1],
      [/^encodeLongText: post.note: Cannot read a gzip value/, 1],
      [/^renameFieldAttributes: The model is malformed: fields\[0\].settings.fields is not a list/, 1],
      [/^transformRichText: post.body: Cannot read a gzip value/, 1],
      [/^transformRichText: post.body: Cannot read a jsonpack value/, 1],
    ].map(([cause, count]) => [expect.stringMatching(cause), count]),
  );
  expect(summary.samples.failed.every(sample => sample.startsWith("T#"))).toBe(true);
  expect(noteAbout(summary, "no known model")).toEqual({ bad: 1 });
  expect([...new Set((await readTarget(world)).records.map(({ PK }) => PK))].sort()).toEqual([
    "KV#global:FileManager/File/a.txt/Metadata",
    "KV#global:FileManager/File/twin/Metadata",
    "T#root#CMS#CM",
    "T#root#CMS#CME#good",
    "T#root#CMS#CME#of-bad-model",
    "T#root#CMS#CME#twin",
  ]);

  world.s3.put("source-files", "gone.png", "restored");
  const retried = await world.cli(["retry", summary.runId, "--json"]);
  expect(retried.json).toMatchObject({ transferred: 2, failed: 7 });
  expect(world.s3.keys("target-files")).toContain("tenants/root/files/gone.png");
});

import { expect, test } from "vitest";
import { createWorld, rows, typed } from "../kit/index.js";
import { ATTRIBUTES, seedFiles, writeMovePreset } from "./files.js";

test("verify finds, repairs and deletes exactly what is wrong in a bucket", async () => {
  const world = await createWorld();
  const { s3 } = world;
  writeMovePreset(world);
  s3.pageSize = 3;
  const keys = ["right +%/../é", "other etag", "missing", "bytes", "size", "header", "metadata", "tag"];
  await world.seed(rows(keys.length, n => ({ from: keys[n], to: keys[n] })));
  for (const key of keys) {
    for (const bucket of ["source-files", "target-files"]) s3.put(bucket, key, "good", ATTRIBUTES);
  }
  const withHeader = header => ({ ...ATTRIBUTES, headers: { ...ATTRIBUTES.headers, ...header } });
  s3.put("target-files", "other etag", "good", { ...ATTRIBUTES, etag: '"0123456789abcdef0123456789abcdef"' });
  s3.bucket("target-files").delete("missing");
  s3.put("target-files", "bytes", "evil", ATTRIBUTES);
  s3.put("target-files", "size", "longer", ATTRIBUTES);
  s3.put("target-files", "header", "good", withHeader({ "cache-control": "no-store" }));
  s3.put("target-files", "metadata", "good", withHeader({ "x-amz-meta-owner": "dev" }));
  s3.put("target-files", "tag", "good", { ...ATTRIBUTES, tags: { ...ATTRIBUTES.tags, added: "1" } });
  s3.put("target-files", "stray +\tfile", "x");

  const found = await world.run(2, "move", "verify");
  expect(found).toMatchObject({ checked: 8, missing: 1, different: 5, extra: 1, repaired: 0 });
  for (const path of ["content", "size", "cache-control", "metadata.owner", "tags.added"]) {
    expect(found.stderr).toContain(`(${path})`);
  }
  expect(s3.writeCalls()).toBe(0);

  await world.call(0, "move", { verify: true, repair: true, deleteExtra: true, yes: true });
  expect(s3.contents("target-files")).toEqual(s3.contents("source-files"));
  expect([s3.calls("CopyObject"), s3.calls("DeleteObject")]).toEqual([6, 1]);
});

test("verify of copy-files leaves the rest of the target alone", async () => {
  const world = await createWorld();
  await seedFiles(world, ["a"]);
  await world.target.put("target", [typed({ PK: "PAGE", SK: "A" })]);
  world.s3.put("target-files", "a.metadata", "x");

  expect(await world.call(0, "copy-files", { verify: true, repair: true })).toMatchObject({ missing: 2, repaired: 2 });
  await world.start("copy-files", "verify", "--delete-extra", "--yes").done;

  expect(world.s3.keys("target-files")).toEqual(["a", "a.metadata"]);
  expect(await world.target.items("target")).toHaveLength(2);
});

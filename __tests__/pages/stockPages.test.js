// The pages that v5 installs. They are third-party data, so these tests run only where it is at hand.
import { existsSync, readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { unpack } from "jsonpack";
import { expect, test } from "vitest";
import { createWorld } from "../kit/index.js";
import { PRESET, readTarget, seedProject } from "../webiny/project.js";
import { shownIn, visible } from "./site.js";

const DATA = new URL("../../../shared/data/", import.meta.url);

/** What v5's site shows of a tree, as HTML. */
function v5Html({ data, elements }) {
  const image = data.image?.file ? `<img src="${data.image.file.src}">` : "";
  return `<div>${data.text?.data.text ?? data.buttonText ?? image}${elements.map(v5Html).join("")}</div>`;
}

const treeOf = ({ compression, content }) =>
  compression === "gzip" ? JSON.parse(gunzipSync(Buffer.from(content, "base64"))) : unpack(content);

test.skipIf(!existsSync(DATA)).each([
  ["webiny-v5/primary-cms-es", 6, 54],
  ["webiny-v5/primary-folders-ddb", 6, 54],
  ["golden/source", 1, 0],
])("v6 shows every text and image of the pages in %s, in order", async (name, rowCount, imageCount) => {
  const world = await createWorld();
  const records = JSON.parse(readFileSync(new URL(`${name}.json`, DATA), "utf8")).filter(({ PK }) =>
    PK.includes("#PB#"),
  );
  await seedProject(world, records, { config: { webiny: { pages: true } } });

  await world.run(0, PRESET);

  const rows = (await readTarget(world)).records;
  expect(rows).toHaveLength(rowCount);
  for (const { data } of rows) {
    expect(shownIn(data)).toBe(visible(v5Html(treeOf(records.find(({ id }) => id === data.id).content))));
  }
  expect(rows.flatMap(({ data }) => shownIn(data).match(/\[https:/g) ?? [])).toHaveLength(imageCount);
});

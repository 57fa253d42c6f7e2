import { expect, test } from "vitest";
import { sampleProject } from "../../src/webiny/sample/sampleProject.ts";
import { companionWorld, targetRows } from "../opensearch/worlds.js";
import { readTarget } from "./project.js";

const presetOf = (store, list) => `import { createTransferPreset } from "~/utils/createTransferPreset.js";
import { ${store}Scanner } from "~/features/${store}Scanner/index.js";
import { ${store}Processor } from "~/features/${store}Processor/index.js";
import { createFilter } from "~/domain/pipeline/Filter.js";
import { isAcoSearchRecord, isCmsEntry } from "~/domain/transform/filters.js";
import { addLiveField, ${list} } from "~/transformers/index.js";
export default createTransferPreset({ name: "copied", description: "copied", async configure({ runner, pipelineBuilderFactory }) {
  const entries = pipelineBuilderFactory.create({ name: "CmsEntries", scanner: ${store}Scanner, processors: [${store}Processor] });
  const filter = createFilter(record => isCmsEntry(record) && !isAcoSearchRecord(record));
  runner.register(await entries.filter(filter).use(${list}).use(addLiveField).build());
} });`;

test("a preset in the manner of webiny/data-transfer's own writes entries and folders as the built-in ones do", async () => {
  const project = sampleProject({ articles: 4, images: 0 });
  const primary = [...project.primary()].filter(({ PK }) => /#CMS#CM|#I18N#/.test(PK));
  const { world } = await companionWorld([...project.companion()], { primary });
  world.write("presets/entries.ts", presetOf("Ddb", "cmsEntryTransformers"));
  world.write("presets/documents.ts", presetOf("Os", "osCmsEntryTransformers"));

  await world.call(0, "entries");
  await world.call(0, "documents");

  expect((await readTarget(world)).at("T#root#FLP#photos")).toBeDefined();
  expect(Object.keys(await targetRows(world))).toContain("T#root#CMS#CME#article-3 P");
  const modelAndGroup = 2;
  expect(await world.call(2, "v5-to-v6-ddb", { verify: true })).toMatchObject({ missing: modelAndGroup, different: 0 });
  await world.call(0, "v5-to-v6-os", { verify: true });
});

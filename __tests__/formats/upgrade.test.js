import { expect, test } from "vitest";
import { documentText } from "../../src/state/documents.ts";
import { sampleProject } from "../../src/webiny/sample/sampleProject.ts";
import { awsError } from "../kit/index.js";
import { companionWorld } from "../opensearch/worlds.js";

test("a run resumes after a release has given its built-in preset another scanner", async () => {
  const sample = sampleProject({ articles: 2, images: 0 });
  const { world } = await companionWorld([...sample.companion()], {
    primary: [...sample.primary()],
    pipeline: { segments: 1 },
  });
  const denial = world.target.intercept("BatchWriteItem", awsError("AccessDeniedException"), { times: 1 });
  const { runId } = await world.transfer("v5-to-v6-os");
  expect(denial.fired).toBe(1);
  const path = `.transfer/${runId}/run.json`;
  const { checksum, code, ...run } = JSON.parse(world.read(path));
  const fingerprint = { ...run.fingerprint, "the preset's pipelines": "Fewer" };
  world.write(path, documentText({ ...run, fingerprint, presetHash: "earlier", tasks: run.tasks.slice(0, 1) }));

  await expect(world.transfer("v5-to-v6-os", { resume: runId })).rejects.toThrow(/with this release.*verify --repair/);
  const { status, segments } = await world.transfer("v5-to-v6-os", { resume: runId, yes: true });

  expect({ status, segments }).toEqual({ status: "completed", segments: { total: 2, unfinished: [] } });
  expect(await world.verify("v5-to-v6-os")).toMatchObject({ status: "completed", missing: 0 });
});

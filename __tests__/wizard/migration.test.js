import { expect, test } from "vitest";
import * as v5 from "../../src/webiny/sample/v5Records.ts";
import { companionWorld, targetRows } from "../opensearch/worlds.js";
import { openTerminal } from "./terminal.js";

const PRIMARY = [v5.tenant("root"), ...v5.entry("post", "a", {})];
const NEXT = "--config config.ts --preset v5-to-v6-os";

test("with OpenSearch, the wizard and the summary lead from one half of the migration to the other", async () => {
  const { world } = await companionWorld(v5.companionRows(PRIMARY), { primary: PRIMARY, pipeline: { segments: 1 } });

  const first = openTerminal(world, ["--config", "config.ts", "--no-dry-run"]);
  await first.answer("Which preset?");
  await first.see("v6 lists entries and files from their search documents");
  await first.see(NEXT);
  await first.answer("Verify the target?", "n");
  await first.answer("Go on with v5-to-v6-os?");
  await first.answer("Verify the target?", "n");
  expect(await first.exitCode()).toBe(0);
  expect(Object.keys(await targetRows(world))).toEqual(["T#root#CMS#CME#a L"]);

  const { next } = await world.run(0, "v5-to-v6-ddb");
  expect(next).toMatchObject({
    preset: "v5-to-v6-os",
    args: ["--config", world.path("config.ts"), "--preset", "v5-to-v6-os"],
  });

  const later = openTerminal(world, ["--config", "config.ts"]);
  await later.see("v5-to-v6-ddb has completed");
  await later.answer("Which preset?");
  await later.see("Which preset? v5-to-v6-os");
}, 120_000);

import { expect, test } from "vitest";
import { nextSteps } from "../../src/cli/run/nextSteps.ts";
import { emptyTally } from "../../src/pipeline/Tally.ts";
import { summarize } from "../../src/run/summary.ts";
import { positionTrimmed, streamTurnedOff } from "../../src/stores/dynamodb/streams/position.ts";
import { createWorld } from "../kit/index.js";

function advice(command, status, tally, more = {}) {
  const intent = { runId: "7", command, preset: "p", configPath: "c.ts", dryRun: false };
  const summary = summarize(intent, status, [], { ...emptyTally(), ...tally });
  return nextSteps({ ...summary, files: { failed: "f" }, ...more })
    .map(({ text, args = [] }) => [text, ...args].join(" "))
    .join("\n");
}

test("a resume is offered only where it can help", () => {
  const after = error => advice("follow", "failed", { failed: { refused: 1 } }, { errors: [error] });
  expect(after("Access denied.")).toMatch(/--resume 7\n.*retry 7/);
  expect(after("The files are not those that the run began with. Put them back, or start a new run.")).toContain(
    "--resume 7",
  );
  expect(after(positionTrimmed().message)).toBe("");
  expect(after(streamTurnedOff().message)).toBe("");
  expect(after("a.csv has changed since the run read part of it. Start a new run.")).toBe("");
});

test("a retry is offered for what it can mend, and once", () => {
  const failed = { "A line of the source is no item: bad JSON.": 2, refused: 1 };
  expect(advice("transfer", "completed-with-failures", { failed })).toMatch(/^2 lines .*\n.*other failed .* retry 7$/);
  expect(advice("transfer", "completed-with-failures", { failed: { refused: 1 } }, { retriedBy: "8" })).toBe("");
});

test("verify names the flag that mends what it found", () => {
  const found = metrics => advice("verify", "completed-with-failures", { metrics }, { extras: "faults" });
  expect(found({ missing: 2 })).toMatch(/--repair\.$/);
  expect(found({ missing: 2, repaired: 1 })).not.toContain("--repair");
  expect(found({ extra: 1 })).toMatch(/--delete-extra\.$/);
});

test("a file's bad line asks for a mended file, and unmatched records with no type are one count", async () => {
  const world = await createWorld();
  const lines = Array.from({ length: 30 }, (_, n) => JSON.stringify({ PK: `p${n}`, SK: "A" }));
  world.write("in.jsonl", `${lines.join("\n")}\n{broken\n`);
  world.preset("none", `runner.register(pipeline("none").filter(api.createFilter(() => false)).build());`);
  const { code, stdout } = await world.cli(["copy", "in.jsonl", "out.jsonl", "--preset", "presets/none.ts"]);
  expect(code).toBe(2);
  expect(stdout).toContain("1 line of the source could not be read. Mend the file");
  expect(stdout).toContain("Unmatched (5 of 30)\n  p0 : A\n");
  expect(stdout).not.toMatch(/retry \d|by type/);
});

import { expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/commands.ts";
import { declarationOf } from "../../src/cli/declarations.ts";
import { asksForHelp } from "../../src/cli/help.ts";
import { createWorld } from "../kit/index.js";

test("--help groups the commands by job, and names each flag's value", async () => {
  const world = await createWorld();
  const front = (await world.cli(["--help"])).stdout;
  expect(front).toMatch(/Change a table in place:\n {2}update \[table\] .*\n {2}undo <runId> /);
  for (const command of COMMANDS) expect(front).toContain(`\n  ${declarationOf(command).usage} `);

  const copy = (await world.cli(["copy", "ddb:orders", "-h"])).stdout;
  for (const flag of ["--workers <number>", "--segment-count <number>", "--sample <percent>", "--resume [id]"]) {
    expect(copy).toContain(flag);
  }
  expect(copy).toMatch(/--segments <list> +Run only the segments with these numbers/);
  expect(copy).toContain("One of: typed, plain, csv");
  expect(copy).not.toMatch(/\[string\]|--config/);

  const step = (await world.cli(["help", "fleet", "work"])).stdout;
  expect(step).toMatch(/Usage: ddb-transfer fleet work <run>[^]*--stage <number>/);
});

test("a text to search for is no call for help", () => {
  expect(asksForHelp(["search", "help", "--config", "c.ts"])).toBe(false);
  expect(asksForHelp(["search", "--config", "c.ts", "--", "--help"])).toBe(false);
  expect(asksForHelp(["verify", "help"])).toBe(true);
});

import { expect, test } from "vitest";
import { expectSameItems, rows, typed } from "../kit/index.js";
import { CTRL_C, openTerminal } from "../wizard/terminal.js";
import { placesWorld } from "./places.js";

test("the wizard takes a profile's region, lists its tables, plans, copies and verifies", async () => {
  const world = await placesWorld();
  await world.seed(rows(5));
  delete world.env.AWS_REGION;
  world.write(".aws/config", "[profile prod]\nregion = eu-north-1\naws_access_key_id = a\naws_secret_access_key = b\n");

  const wizard = openTerminal(world);
  await wizard.choose("What would you like to do?", "Copy a table");
  await wizard.choose("Copy from", "A table on AWS");
  await wizard.choose("AWS profile", "prod");
  await wizard.answer("Region");
  await wizard.choose("Which table?", "source");
  await wizard.choose("Which items?", "All");
  await wizard.choose("Copy to", "A table on a local server");
  await wizard.answer("Endpoint", world.target.url);
  await wizard.choose("Which table?", "(A new table)");
  await wizard.answer("Name of the new table", "my copy");
  await wizard.correct("is no table name", "fresh");
  await wizard.choose("What now?", "Do a dry run");
  await wizard.see("? Run the real copy now?");
  expect(world.target.calls("CreateTable")).toBe(0);
  wizard.press("y\r");
  await wizard.see(
    `copy ddb:source ddb:fresh --from-region eu-north-1 --from-profile prod --to-endpoint ${world.target.url}\n`,
  );
  await wizard.answer("Create what is missing", "y");
  await wizard.answer("Verify the target?");

  expect(await wizard.exitCode()).toBe(0);
  expectSameItems(await world.target.items("fresh"), rows(5));
});

test("a table for a file is created with the key that is asked for, and a no creates none of a pattern's", async () => {
  const world = await placesWorld();
  world.write("people.csv", "id,name\n7,Ada\n");
  const single = openTerminal(world, ["copy", "people.csv", "ddb:people", "--endpoint", world.target.url]);
  await single.see("Columns: id (S), name (S)");
  await single.answer("Its partition key", "id:N");
  await single.answer("Create what is missing", "y");
  expect(await single.exitCode()).toBe(0);
  expect(await world.target.items("people")).toEqual([typed({ id: 7, name: "Ada" })]);

  const bare = openTerminal(world, ["copy"]);
  await bare.see("? Copy from");
  bare.press(CTRL_C);
  await bare.see("Nothing was copied");

  const several = openTerminal(world, ["copy", "ddb:peop*", "ddb:copy-*", "--endpoint", world.target.url]);
  await several.answer("Create what is missing", "n");
  expect([await several.exitCode(), world.target.calls("CreateTable")]).toEqual([0, 1]);
});
